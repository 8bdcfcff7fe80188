using FlowGuard.Alerts;
using FlowGuard.Checkpoints;
using FlowGuard.Configuration;
using FlowGuard.Feeds;
using FlowGuard.Http;
using FlowGuard.Streams;
using FlowGuard.Supervision;
using Microsoft.AspNetCore.Hosting.Server.Features;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Service;

/// <summary>Wires the parts together, and runs the feed until a signal or, if asked, its end.</summary>
internal sealed class Worker(
    ServiceRequest request, Resources resources, RuleReloader rules, Lifetime lifetime, Health health, ILogger log)
    : BackgroundService
{
    protected override Task ExecuteAsync(CancellationToken stoppingToken) =>
        Task.Factory.StartNew(() => Run(stoppingToken), stoppingToken, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    private void Run(CancellationToken stop)
    {
        try
        {
            Serve(request.Settings, stop);
        }
        catch (Exception e)
        {
            if (e is not OperationCanceledException || !stop.IsCancellationRequested)
                lifetime.Stop(e);
        }
        finally
        {
            lifetime.Stop();
        }
    }

    private void Serve(Settings settings, CancellationToken stop)
    {
        var feeds = new FeedList(request, lifetime, health, log);
        feeds.Check();
        resources.Open(stop);
        bool isSharded = settings.Kafka.Mode == StreamMode.Sharded;
        var status = new ServiceStatus(
            health, new(), new(), resources.Senders.All, settings.Alerts, isSharded, resources.History, () => rules.Current);
        var setup = new StreamSetup(
            settings, () => rules.Current, resources.Model, resources.Senders, status.Streams, resources.History);
        var checkpoints = new CheckpointSource(resources.Store, settings.Service.CheckpointEvery, log);
        using IFeed feed = feeds.Open(setup, checkpoints, resources.Cluster, status.Topic);
        using var server = StatusServer.Start(status, settings.Service, log);
        if (server?.Features.Get<IServerAddressesFeature>()?.Addresses.FirstOrDefault() is { } bound)
            resources.Page.Set(new Uri(bound));
        string outputs = string.Join(", ", resources.Senders.All.Select(sender => sender.Description));
        log.Started(Alert.Version, feed.Description, outputs);
        feed.Run(stop);
        health.Inputs.Check();
    }
}
