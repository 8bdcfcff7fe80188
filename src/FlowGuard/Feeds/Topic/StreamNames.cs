using FlowGuard.Kafka;

namespace FlowGuard.Feeds.Topic;

/// <summary>The names under which the flows topic's checkpoints are stored.</summary>
internal static class StreamNames
{
    /// <summary>The streams that these partitions make, each with its own.</summary>
    public static Dictionary<string, int[]> Of(KafkaSettings kafka, int[] partitions)
    {
        string name = string.Concat(
            $"{kafka.Group}.{kafka.FlowsTopic}".Select(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '-' ? c : '_'));
        return kafka.Mode == StreamMode.Merged
            ? new() { [name] = partitions }
            : partitions.ToDictionary(partition => $"{name}.p{partition}", partition => new[] { partition });
    }
}
