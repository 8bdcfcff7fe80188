using System.IO.Hashing;
using Confluent.Kafka;
using FlowGuard.Kafka;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// The last message taken from a partition. Where the brokers give no topic id, finding another message at its offset shows
/// that the topic has been made again.
/// </summary>
/// <param name="Offset">Where it is.</param>
/// <param name="Digest">Of its value and timestamp; 0 where no message has been taken.</param>
internal readonly record struct MessageMark(long Offset, ulong Digest)
{
    public static MessageMark Of(long offset, ReadOnlySpan<byte> value, long timestamp) =>
        new(offset, XxHash3.HashToUInt64(value, seed: timestamp));

    /// <summary>Whether some partition has another message at the offset of its mark. One that has none proves nothing.</summary>
    /// <exception cref="IOException">The brokers did not answer.</exception>
    public static bool AnyDiffers(
        KafkaClients clients, string topic, Dictionary<int, MessageMark> marks, CancellationToken cancel)
    {
        if (marks.Count == 0)
            return false;
        using IConsumer<Ignore, byte[]> consumer = clients.NewConsumer<Ignore, byte[]>();
        consumer.Assign(marks.Select(mark => new TopicPartitionOffset(topic, mark.Key, mark.Value.Offset)));
        for (HashSet<int> unread = [.. marks.Keys]; unread.Count > 0;)
        {
            ConsumeResult<Ignore, byte[]> found = clients.Next(consumer, topic, cancel);
            if (!unread.Remove(found.Partition))
                continue;
            MessageMark mark = marks[found.Partition];
            if (!found.IsPartitionEOF && found.Offset.Value == mark.Offset
                && Of(mark.Offset, found.Message.Value, found.Message.Timestamp.UnixTimestampMs) != mark)
                return true;
            consumer.Pause([found.TopicPartition]);
        }

        return false;
    }
}
