using FlowGuard.Kafka;

namespace FlowGuard.Feeds.Topic;

/// <summary>What the brokers say of a topic when partitions are assigned. The tables are by partition.</summary>
/// <param name="Topic">Its identity and size.</param>
/// <param name="Committed">The group's offsets; negative where it has none.</param>
/// <param name="First">The offsets of the oldest messages.</param>
/// <param name="Ends">The offsets of the next messages.</param>
internal sealed record StartingOffsets(
    TopicInfo Topic, Dictionary<int, long> Committed, Dictionary<int, long> First, Dictionary<int, long> Ends);
