using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Network.Volume;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>An amount that is unusual for its host, as a shard reports it.</summary>
internal readonly record struct Observation
{
    public required Behaviour Behaviour { get; init; }

    /// <summary>The other host of a measure that is kept per peer.</summary>
    public Address Peer { get; init; }

    /// <summary>When counting began.</summary>
    public required long Since { get; init; }

    public required float Amount { get; init; }

    /// <summary>The place, in the step, of a connection that added to it.</summary>
    public required int Connection { get; init; }

    /// <summary>The usual pause between a conversation's calls.</summary>
    public long Pause { get; init; }

    /// <summary>
    /// Minus the logarithm of how often a day the network is expected to have such an amount, before calibration.
    /// </summary>
    public float Score { get; init; }

    /// <summary>The most that the host, and that another like it, was seen to reach without an alert; 0 for never.</summary>
    public float OwnMost { get; init; }

    /// <inheritdoc cref="OwnMost"/>
    public float PeersMost { get; init; }

    /// <summary>Whether the same behaviour of this host has alerted before.</summary>
    public bool HasAlerted { get; init; }
}
