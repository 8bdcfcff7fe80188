using Confluent.Kafka.Admin;
using FlowGuard.Configuration;
using FlowGuard.Feeds.Topic;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Streams;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Sharded;

/// <summary>
/// Shares one network among the workers, in three stages that each have a consumer group: routers send each flow to the shards of
/// its two hosts, shards judge their hosts, and one stream makes incidents of what the shards report.
/// </summary>
/// <remarks>
/// A stage checkpoints only what the brokers have acknowledged and numbers what it sends, so the next drops repeats without
/// transactions. Shards do not exchange what they learn, since every step would wait for the slowest. Streamiz.Kafka.Net 1.8.2
/// does not fit: it keeps state by key and takes records singly, where this needs whole snapshots, batches, a clock for each
/// router, and Native AOT.
/// </remarks>
internal sealed class ShardedFeed(
    TopicReading reading, StageRunner stages, StreamFactory streams, ReadOptions options, TimeSpan lateness,
    SharedSettings settings, TopicStatus status, Health health, ILogger log) : IFeed
{
    // The later stages read compact batches, and have less use for a long queue.
    private const long QueuedBytes = 16 << 20;

    private readonly KafkaSettings _kafka = reading.Cluster.Settings;
    private readonly DeadLetters _deadLetters = new(reading.Cluster.Clients, log);
    private readonly WorkerAgreement _agreement = new(settings, status, health, log);

    public string Description =>
        $"topic {_kafka.FlowsTopic} at {_kafka.Brokers} through {_kafka.ShardsTopicName} and {_kafka.FindingsTopicName}";

    public void Run(CancellationToken stop)
    {
        var flows = new FlowsTopicEnds(reading, stages.WaitForFlowsTopic(stop), stop);
        int shards = Prepare(_kafka.ShardsTopicName, _kafka.Shards, stop);
        if (Prepare(_kafka.FindingsTopicName, shards, stop) is int found && found < shards)
        {
            throw new InputException($"topic '{_kafka.FindingsTopicName}' has {found} partitions, "
                + $"and needs one for each of the {shards} of topic '{_kafka.ShardsTopicName}'");
        }

        using PeriodicCheck? polling = reading.StopAtEnd ? null : stages.Repeat("poll flows topic", _ => flows.Poll());
        using GaplessWriter batches = new(reading.Cluster.Clients, _kafka.ShardsTopicName, shards),
            reports = new(reading.Cluster.Clients, _kafka.FindingsTopicName, shards);
        var routers = new Stage(_kafka.FlowsTopic, _kafka.Group, $"{_kafka.StreamName}.router", IsMerged: false,
            start => new Router(start, options, streams.WatchExporters(inEventTime: false), _deadLetters, batches,
                settings, status, health, log));
        stages.RunTogether(
        [
            routers,
            Later("shards", _kafka.ShardsTopicName, merged: false,
                start => new ShardStream(start, streams, flows, reports, _agreement, log)),
            Later("incidents", _kafka.FindingsTopicName, merged: true,
                start => new IncidentStream(start, streams, flows, shards, lateness, _agreement, log)),
        ], stop);
    }

    public void Dispose() => _deadLetters.Dispose();

    private Stage Later(string name, string topic, bool merged, Func<StreamStart, TopicReader> open) =>
        new(topic, $"{_kafka.Group}-{name}", $"{_kafka.StreamName}.{name}", merged, open)
        {
            StatusName = name,
            QueuedBytes = QueuedBytes,
        };

    // Returns how many partitions the topic has.
    private int Prepare(string topic, int partitions, CancellationToken stop)
    {
        var wanted = new TopicSpecification
        {
            Name = topic,
            NumPartitions = partitions,
            ReplicationFactor = -1,
            Configs = new() { ["cleanup.policy"] = "delete" },
        };
        if (reading.Cluster.CreateIfMissing(wanted) is { } failure)
            log.InputProblem($"Could not create topic {topic} with {partitions} partitions: {failure}");
        return reading.Cluster.Require(topic, TopicUse.Read | TopicUse.Write, stop).Partitions;
    }
}
