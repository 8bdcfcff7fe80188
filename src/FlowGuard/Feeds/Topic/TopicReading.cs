using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Supervision;

namespace FlowGuard.Feeds.Topic;

/// <summary>From where topics are read, and how far.</summary>
/// <param name="Cluster">The brokers.</param>
/// <param name="StopAtEnd">Whether reading ends with what the flows topic held at the start.</param>
/// <param name="PartitionWait">How long a partition without messages holds event time.</param>
internal sealed record TopicReading(KafkaCluster Cluster, bool StopAtEnd, TimeSpan PartitionWait)
{
    /// <summary>Begins to follow where some partitions end.</summary>
    public EndOffsets FollowEnds(long[] ends) => new(ends, WallClock.Now, StopAtEnd ? 0 : EventTime.From(PartitionWait));
}
