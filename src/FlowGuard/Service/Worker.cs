using FlowGuard.Alerts;
using FlowGuard.Feeds;
using FlowGuard.Http;
using Microsoft.Extensions.Hosting;

namespace FlowGuard.Service;

/// <summary>Runs the feed until a signal or, if asked, its end.</summary>
internal sealed class Worker(ServiceContext service) : BackgroundService
{
    protected override Task ExecuteAsync(CancellationToken stoppingToken) =>
        Task.Factory.StartNew(() => Run(stoppingToken), stoppingToken, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    private void Run(CancellationToken stop)
    {
        try
        {
            Func<ServiceContext, IFeed> open = FeedList.Choose(service.Settings);
            service.Open(stop);
            using IFeed feed = open(service);
            using var server = StatusServer.Start(service);
            string outputs = string.Join(", ", service.Senders.Select(sender => sender.Description));
            service.Log.Started(Alert.Version, feed.Description, outputs);
            feed.Run(stop);
        }
        catch (Exception e)
        {
            if (e is not OperationCanceledException || !stop.IsCancellationRequested)
                service.Stop(e);
        }
        finally
        {
            service.Stop();
        }
    }
}
