using FlowGuard.Kafka;
using FlowGuard.Service;

namespace FlowGuard.Feeds.Topic;

/// <summary>The flows topic as one stream, or as one for each partition.</summary>
internal sealed class TopicFeed(ServiceContext service) : IFeed
{
    private readonly KafkaSettings _kafka = service.Settings.Kafka;
    private readonly DeadLetters _deadLetters = new(service);

    public string Description => $"topic {_kafka.FlowsTopic} at {_kafka.Brokers}";

    /// <summary>A service may be started before the producer that makes its topic.</summary>
    public static TopicInfo WaitForTopic(ServiceContext service, CancellationToken stop)
    {
        string topic = service.Settings.Kafka.FlowsTopic, problem = $"Topic {topic} does not exist; waiting for it to be made";
        for (bool warned = false; !service.StopAtEnd && service.Cluster.IsMissing(topic); warned = true)
        {
            service.Status.Report(ServiceStatus.Input, problem);
            service.Status.Heartbeat(ServiceStatus.Input);
            if (!warned)
                service.Log.InputProblem(problem);
            stop.WaitHandle.WaitOne(TimeSpan.FromSeconds(1));
            stop.ThrowIfCancellationRequested();
        }

        return service.Cluster.Require(topic, TopicUse.Read, stop);
    }

    public void Run(CancellationToken stop)
    {
        WaitForTopic(service, stop);
        bool merged = _kafka.Mode == StreamMode.Merged;
        HostSpreadCheck? spread = merged ? null : new(service);
        if (service.StopAtEnd)
            spread?.Run(stop);
        using PeriodicCheck? checking = spread is null || service.StopAtEnd ? null : new(service, "host spread", spread.Run);
        var stage = new Stage(
            _kafka.FlowsTopic, _kafka.Group, _kafka.StreamName, merged, start => new TopicStream(service, start, _deadLetters));
        using var member = new GroupMember(service, stage, new StageBarrier(stages: 1));
        member.Run(stop);
    }

    public void Dispose() => _deadLetters.Dispose();
}
