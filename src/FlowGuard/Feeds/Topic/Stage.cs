using FlowGuard.Checkpoints;
using FlowGuard.Supervision;

namespace FlowGuard.Feeds.Topic;

/// <summary>A topic that a consumer group reads, and the streams that are made of its partitions.</summary>
/// <param name="Topic">What is read.</param>
/// <param name="Group">The consumer group.</param>
/// <param name="Name">What its checkpoints are named after.</param>
/// <param name="IsMerged">Whether one worker makes one stream of all partitions.</param>
/// <param name="Open">Makes a stream.</param>
internal sealed record Stage(string Topic, string Group, string Name, bool IsMerged, Func<StreamStart, TopicReader> Open)
{
    /// <summary>Its part of the service's status.</summary>
    public string StatusName { get; init; } = Health.Input;

    /// <summary>How much of its partitions may wait in memory: by default, a second of 100,000 messages.</summary>
    public long QueuedBytes { get; init; } = 32 << 20;

    /// <summary>The names of the streams that these partitions make, each with its own.</summary>
    public Dictionary<string, int[]> Streams(int[] partitions) => IsMerged
        ? new() { [Name] = partitions }
        : partitions.ToDictionary(partition => $"{Name}.p{partition}", partition => new[] { partition });
}

/// <summary>What a stream of some partitions starts from.</summary>
internal sealed record StreamStart(
    Stage Stage, TopicReading Reading, PartitionQueue[] Queues, CheckpointSeries Checkpoints, StartingOffsets Offsets,
    CancellationToken Cancel);
