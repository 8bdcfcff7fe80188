using FlowGuard.Detection.Baseline;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>An amount that is unusual for its host, as a shard reports it.</summary>
internal readonly record struct Observation
{
    public required Behaviour Behaviour { get; init; }

    /// <summary>The other host of a measure that is kept per peer.</summary>
    public Address Peer { get; init; }

    /// <summary>When counting began, or the conversation changed.</summary>
    public required long Since { get; init; }

    /// <summary>The length of a count's intervals.</summary>
    public long Interval { get; init; }

    public required float Amount { get; init; }

    /// <summary>For a count of an earlier interval, from late flows: its growth since it was last reported.</summary>
    public float? Added { get; init; }

    /// <summary>The place, in the step, of a connection that added to it.</summary>
    public required int Connection { get; init; }

    public required Rating Rating { get; init; }

    /// <summary>Null for a count.</summary>
    public StreamEvidence? Stream { get; init; }
}
