using Confluent.Kafka.Admin;
using FlowGuard.Feeds.Topic;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Service;

namespace FlowGuard.Feeds.Sharded;

/// <summary>
/// Shares one network among the workers, in three stages that each have a consumer group: routers send each flow to the shards of
/// its two hosts, shards judge their hosts, and one stream makes incidents of what the shards report.
/// </summary>
internal sealed class ShardedFeed(ServiceContext service) : IFeed
{
    // The later stages read compact batches, and have less use for a long queue.
    private const long QueuedBytes = 16 << 20;

    private readonly KafkaSettings _kafka = service.Settings.Kafka;
    private readonly DeadLetters _deadLetters = new(service);

    public string Description =>
        $"topic {_kafka.FlowsTopic} at {_kafka.Brokers} through {_kafka.ShardsTopicName} and {_kafka.FindingsTopicName}";

    public void Run(CancellationToken stop)
    {
        var flows = new FlowsTopicEnds(service, TopicFeed.WaitForTopic(service, stop), stop);
        int shards = Prepare(_kafka.ShardsTopicName, _kafka.Shards, stop);
        if (Prepare(_kafka.FindingsTopicName, shards, stop) is int found && found < shards)
        {
            throw new InputException($"topic '{_kafka.FindingsTopicName}' has {found} partitions, "
                + $"and needs one for each of the {shards} of topic '{_kafka.ShardsTopicName}'");
        }

        using PeriodicCheck? polling = service.StopAtEnd ? null : new(service, "poll flows topic", _ => flows.Poll());
        using GaplessWriter batches = new(service.Kafka, _kafka.ShardsTopicName, shards),
            reports = new(service.Kafka, _kafka.FindingsTopicName, shards);
        var routers = new Stage(_kafka.FlowsTopic, _kafka.Group, $"{_kafka.StreamName}.router", IsMerged: false,
            start => new Router(service, start, _deadLetters, batches));
        RunTogether(
        [
            routers,
            Later("shards", _kafka.ShardsTopicName, merged: false, start => new ShardStream(service, start, flows, reports)),
            Later("incidents", _kafka.FindingsTopicName, merged: true,
                start => new IncidentStream(service, start, flows, shards)),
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
        if (service.Cluster.CreateIfMissing(wanted) is { } failure)
            service.Log.InputProblem($"Could not create topic {topic} with {partitions} partitions: {failure}");
        return service.Cluster.Require(topic, TopicUse.Read | TopicUse.Write, stop).Partitions;
    }

    private void RunTogether(Stage[] stages, CancellationToken stop)
    {
        var barrier = new StageBarrier(stages.Length, takeoverTime: EventTime.From(2 * service.Kafka.SessionTimeout));
        foreach (Stage stage in stages)
            service.Status.Report(stage.StatusName, "starting");
        Thread[] threads = Array.ConvertAll(stages, stage => new Thread(() => Run(stage)) { IsBackground = true });
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());

        void Run(Stage stage)
        {
            try
            {
                using var member = new GroupMember(service, stage, barrier);
                member.Run(stop);
            }
            catch (Exception e)
            {
                service.Stop(e is OperationCanceledException && stop.IsCancellationRequested ? null : e);
            }
        }
    }
}
