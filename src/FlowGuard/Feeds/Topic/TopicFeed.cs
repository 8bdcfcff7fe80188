using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Streams;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>The flows topic as one stream, or as one for each partition, whose hosts are then checked for their spread.</summary>
internal sealed class TopicFeed(
    TopicReading reading, StageRunner stages, StreamFactory streams, ReadOptions options, HostSpreadCheck? spread, ILogger log)
    : IFeed
{
    private readonly KafkaSettings _kafka = reading.Cluster.Settings;
    private readonly DeadLetters _deadLetters = new(reading.Cluster.Clients, log);

    public string Description => $"topic {_kafka.FlowsTopic} at {_kafka.Brokers}";

    public void Run(CancellationToken stop)
    {
        stages.WaitForFlowsTopic(stop);
        if (reading.StopAtEnd)
            spread?.Run(stop);
        using PeriodicCheck? checking = spread is null || reading.StopAtEnd ? null : stages.Repeat("host spread", spread.Run);
        var stage = new Stage(_kafka.FlowsTopic, _kafka.Group, _kafka.StreamName, IsMerged: _kafka.Mode == StreamMode.Merged,
            start => new TopicStream(start, streams, options, _deadLetters, log));
        stages.Run(stage, stop);
    }

    public void Dispose() => _deadLetters.Dispose();
}
