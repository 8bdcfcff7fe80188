using FlowGuard.Checkpoints;
using FlowGuard.Configuration;
using FlowGuard.Feeds;
using FlowGuard.Feeds.Folder;
using FlowGuard.Feeds.Live;
using FlowGuard.Feeds.Sharded;
using FlowGuard.Feeds.Topic;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Streams;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Service;

/// <summary>The service's inputs. A new one is a line here.</summary>
internal sealed class FeedList(ServiceRequest request, Lifetime lifetime, Health health, ILogger log)
{
    private readonly Settings _settings = request.Settings;

    /// <exception cref="UsageException">There is no input, or some that cannot be read together.</exception>
    public void Check()
    {
        bool hasLocal = LocalInputs().Any();
        if (hasLocal && _settings.Kafka.Mode == StreamMode.Sharded)
            throw new UsageException("--sharded reads only Kafka, not --watch, --listen, --listen-syslog or --interface.");
        if (!hasLocal && _settings.Kafka.Brokers is null)
            throw new UsageException("Give an input: --brokers, --watch, --listen, --listen-syslog or --interface.");
        if (lifetime.StopAtEnd && LocalInputs().Any(input => !input.HasEnd))
            throw new UsageException("--stop-at-end needs an input that has an end: Kafka, or --watch alone.");
    }

    public IFeed Open(StreamSetup setup, CheckpointSource checkpoints, KafkaCluster? cluster, TopicStatus status)
    {
        var streams = new StreamFactory(setup, request.ResendRefused, health, log);
        return LocalInputs().Any() ? OpenLocal(streams, checkpoints) : OpenTopic(setup, streams, checkpoints, cluster!, status);
    }

    private IEnumerable<(bool HasEnd, Func<ExporterMonitor, ILocalInput> Open)> LocalInputs()
    {
        ServiceSettings service = _settings.Service;
        ReadOptions options = _settings.Input;
        IEnumerable<string> own = new[] { service.State, service.Model, _settings.Alerts.File }.OfType<string>();
        if (service.Watch is { } folder)
            yield return (true, _ => new FolderInput(folder, service.WatchSettle, own, options, lifetime.StopAtEnd, health, log));
        if (service.Listen.Count > 0)
            yield return (false, exporters => new ExportInput(service.Listen, _settings.Exports, exporters, health.Inputs, log));
        if (service.Interface is { } name)
            yield return (false, _ => new InterfaceInput(name, service.Filter, options, health.Inputs, log));
        if (service.ListenSyslog is { Count: > 0 } addresses)
        {
            yield return (false, exporters =>
                new SyslogInput(addresses, _settings.Exports.Exporters, options, exporters, health.Inputs, log));
        }
    }

    private LocalFeed OpenLocal(StreamFactory streams, CheckpointSource checkpoints)
    {
        ExporterMonitor exporters = streams.WatchExporters(inEventTime: false);
        health.Inputs.NamesSuffice = LocalInputs().Count() > 1;
        List<ILocalInput> inputs = [.. LocalInputs().Select(input => input.Open(exporters))];
        if (request.NamesFlowsTopic)
        {
            log.InputProblem(
                $"Topic {_settings.Kafka.FlowsTopic} is not read: beside other inputs, Kafka takes only alerts and checkpoints");
        }

        return new LocalFeed(inputs, exporters, streams, checkpoints, _settings.Kafka.Group, lifetime, health, log);
    }

    private IFeed OpenTopic(
        StreamSetup setup, StreamFactory streams, CheckpointSource checkpoints, KafkaCluster cluster, TopicStatus status)
    {
        var reading = new TopicReading(cluster, lifetime.StopAtEnd, _settings.Service.PartitionWait);
        var stages = new StageRunner(reading, checkpoints, lifetime, health, log);
        if (_settings.Kafka.Mode == StreamMode.Sharded)
        {
            var shared = new SharedSettings(_settings, setup.Model?.Digest ?? 0, setup.Rules);
            return new ShardedFeed(
                reading, stages, streams, _settings.Input, _settings.Service.Lateness, shared, status, health, log);
        }

        HostSpreadCheck? spread = _settings.Kafka.Mode == StreamMode.PerPartition
            ? new(cluster, _settings.Input, _settings.Detection.Home, status, log)
            : null;
        return new TopicFeed(reading, stages, streams, _settings.Input, spread, log);
    }
}
