using System.Runtime.CompilerServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>How much one flow adds to the measures that count bytes or packets.</summary>
internal static class Amounts
{
    // A flow with fewer than one reply to this many packets is one-sided.
    private const int OneSided = 50;

    // A connection is held from this long on, in a piece of at most a minute.
    private const long HeldFor = 20 * EventTime.Second;

    /// <summary>The weight of a flow as evidence for a measure.</summary>
    public static double Of(Measure measure, in Connection connection) =>
        measure == Measure.FailedDomains ? (connection.Has(Familiarity.FailedLookup) ? 1 : 0)
        : measure == Measure.NameData ? (connection.Has(Familiarity.DataLookup) ? connection.Name!.SubdomainLength : 0)
        : connection.Has(Familiarity.FailedLookup | Familiarity.DataLookup) ? 0
        : measure == Measure.Upload || measure == Measure.NewPeerUpload ? Upload(connection)
        : measure == Measure.Oversized ? Oversized(connection)
        : measure == Measure.Packets ? UnansweredPackets(connection)
        : measure == Measure.OneWayPackets ? OneSidedPackets(connection)
        : measure == Measure.Held || measure.IsOfStreams ? 1
        : !connection.IsStart ? 0
        : measure.IsOfFailures && connection.Outcome == Outcome.Answered ? 0
        : 1;

    /// <summary>Whether this minute of a connection was only held open.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsHeld(in Connection connection) =>
        connection is { Flow.Duration: >= HeldFor, Service.Protocol: IpProtocol.Tcp, Outcome: Outcome.Answered }
        && connection.Flow.Has(FlowFields.Bytes)
        && connection.Flow.Bytes + connection.Flow.ReplyBytes <= Priors.IdleConnectionBytes;

    /// <summary>Bytes that left the home networks or went to a proxy, less what came back.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Upload(in Connection connection)
    {
        if ((connection.Direction != Direction.Outbound && !connection.Has(Familiarity.ToProxy))
            || connection is { Outcome: Outcome.Unanswered, Flow.Protocol: IpProtocol.Tcp })
            return 0;
        ref readonly Flow flow = ref connection.Flow;

        // Whoever presents in a call still hears the others, which is more than the acknowledgements of a transfer.
        bool call = flow.Protocol == IpProtocol.Udp && flow.ReplyBytes > flow.Bytes / 20;
        return ((flow.Bytes - (Priors.RepliedShare * flow.ReplyBytes)) * flow.Scale())
            - (call ? Priors.CallBytesPerSecond * Seconds(flow) : 0);
    }

    /// <summary>Bytes beyond those of the service's largest ordinary packets. A query that is sent again has none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Oversized(in Connection connection) =>
        connection.Has(Familiarity.Oversized) && connection.UsualPacket > 0
        ? connection.Flow.Bytes - ((double)connection.UsualPacket * Math.Max(1, connection.Flow.Packets))
        : 0;

    /// <summary>Packets beyond the few with which any client tries again, where next to nothing came back.</summary>
    public static double UnansweredPackets(in Connection connection)
    {
        const int Retries = 8;
        ref readonly Flow flow = ref connection.Flow;
        bool unanswered = connection.Outcome == Outcome.Unanswered || (flow.Protocol != IpProtocol.Tcp && IsOneSided(flow));
        if (!unanswered)
            return 0;
        return ((flow.Packets - Retries) * flow.Scale())
            - (flow.Protocol == IpProtocol.Udp ? Priors.StreamPacketsPerSecond * Seconds(flow) : 0);
    }

    /// <summary>
    /// Whether it alone has enough unanswered packets for the count of those to keep it, and so is left to that.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsFlood(in Connection connection) => Measure.Packets.Notable(connection.Direction) is var notable
        && connection.Flow.Packets >= notable && UnansweredPackets(connection) >= notable;

    /// <summary>
    /// Packets that no transfer explains: ICMP, those of flows with no known outcome, and one-sided TCP from outside. A home
    /// host's own TCP is one-sided wherever the replies take another path.
    /// </summary>
    public static double OneSidedPackets(in Connection connection)
    {
        ref readonly Flow flow = ref connection.Flow;
        bool counts = connection.Outcome == Outcome.Unknown || IpProtocol.IsIcmp(flow.Protocol)
            || (connection.Direction == Direction.Inbound && flow.Protocol == IpProtocol.Tcp && IsOneSided(flow));
        return counts ? flow.Packets * flow.Scale() : 0;
    }

    private static bool IsOneSided(in Flow flow) =>
        flow.Has(FlowFields.ReplyPackets) && flow.Packets / OneSided > flow.ReplyPackets;

    private static double Seconds(in Flow flow) => (double)flow.Duration / EventTime.Second;
}
