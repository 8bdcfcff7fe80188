using System.Collections.Concurrent;
using FlowGuard.Detection.Findings;

namespace FlowGuard.Feeds.Topic;

/// <summary>What the pages show of the flows topic, besides its streams. Any thread may read it.</summary>
internal sealed class TopicStatus
{
    /// <summary>By partition, where the service is sharded.</summary>
    public ConcurrentDictionary<int, (long Lag, IReadOnlyList<Reading> Readings)> Routers { get; } = new();

    /// <summary>The routers and shards that this worker reads whose model or settings differ from its own.</summary>
    public int DifferingSenders { get; set; }

    /// <summary>The latest sample, where each partition is a stream.</summary>
    public HostSpread? HostSpread { get; set; }
}
