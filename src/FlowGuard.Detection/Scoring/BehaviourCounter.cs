using System.Runtime.CompilerServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>Turns connections into the counts of a shard's hosts, for floods, scans and all else that is loud.</summary>
internal sealed class BehaviourCounter(ServiceUse services, long stepLength) : IArchived
{
    private int _place;

    public CountInterval Fast { get; } = new(Measure.Ports.IntervalFor(stepLength));

    public CountInterval Slow { get; } = new(Measure.PortsSlowly.IntervalFor(stepLength));

    /// <summary>Asks for the places of the counts that a connection is likeliest to add to.</summary>
    public void Prefetch(in Connection connection)
    {
        if (!connection.IsStart)
            return;
        Prefetch(OutcomeOf(connection) == Outcome.Answered ? Measure.Repeats : Measure.FailedRepeats, connection);
        if (connection.IsNewContact)
            Prefetch(Measure.NewPeers, connection);
    }

    /// <summary>Counts a connection for its initiator, and returns how many new peers that has had on the service.</summary>
    public float CountAsClient(in Connection connection, int place)
    {
        _place = place;
        double upload = Amounts.Upload(connection);

        // What a proxy sends out has been counted for its clients.
        if (!connection.Has(Familiarity.FromProxy))
            AddAmount(Measure.Upload, connection, upload);
        if (upload > 0 && connection.Outcome != Outcome.Unanswered && connection.Has(Familiarity.NewPeer))
            Slow.Add(Measure.NewPeerUpload, connection, place, (float)upload);
        AddAmount(Measure.Oversized, connection, Amounts.Oversized(connection));
        if (Amounts.IsHeld(connection))
            Add(Measure.Held, connection);
        if (!connection.IsStart || connection.Has(Familiarity.DuringOutage))
            return 0;
        Outcome outcome = OutcomeOf(connection);
        bool isFailure = outcome != Outcome.Answered && !IsNatTraversal(connection);
        if (isFailure)
            Add(Measure.Failures, connection);
        Add(isFailure ? Measure.FailedRepeats : Measure.Repeats, connection);

        // The second count is for guessing that is spread thinly, so what one pair does beyond its prior is left to that pair.
        if (MayBeLogin(connection) && Add(Measure.Logins, connection) <= Measure.Logins.Prior.Amount(connection.Direction))
            Add(Measure.LoginsMade, connection);
        if (!connection.IsNewContact)
            return 0;
        if (isFailure && connection.Flow.Bytes / Priors.LargestProbe <= connection.Flow.Packets)
            Add(Measure.Ports, connection);
        if (outcome == Outcome.Unanswered)
            Add(Measure.FailedPeers, connection);

        // A client of nearly any service fetches more than it sends. A host that has begun to send spam does not.
        if (connection is { Direction: Direction.Outbound, Service.Protocol: IpProtocol.Tcp }
            && connection.Flow.Bytes > 2 * connection.Flow.ReplyBytes && services.IsNewToHost(connection))
            Add(Measure.Recipients, connection);
        return Add(Measure.NewPeers, connection);
    }

    /// <summary>False for most later minutes, whose responder's shard then need not see them.</summary>
    public static bool ConcernsServer(in Connection connection) => connection.IsStart
        || IsWorthCounting(Measure.Packets, connection, Amounts.UnansweredPackets(connection))
        || IsWorthCounting(Measure.OneWayPackets, connection, Amounts.OneSidedPackets(connection));

    /// <summary>Counts a connection for its responder.</summary>
    public void CountAsServer(in Connection connection, int place)
    {
        _place = place;
        AddAmount(Measure.Packets, connection, Amounts.UnansweredPackets(connection));
        AddAmount(Measure.OneWayPackets, connection, Amounts.OneSidedPackets(connection));
        if (!connection.IsStart || connection.Has(Familiarity.DuringOutage))
            return;
        Outcome outcome = OutcomeOf(connection);
        if (outcome != Outcome.Answered && !IsNatTraversal(connection))
            Add(Measure.FailedCalls, connection);
        if (!connection.Has(Familiarity.TriedLately) && MayBeLogin(connection))
            Add(Measure.LoginsReceived, connection);
        if (connection.IsNewContact)
            Add(Measure.Callers, connection);
    }

    public void CountLookup(in Connection lookup, int place)
    {
        Measure measure = lookup.Has(Familiarity.FailedLookup) ? Measure.FailedDomains : Measure.NameData;
        Slow.Add(measure, lookup, place, (float)Amounts.Of(measure, lookup));
    }

    public void Transfer(Archive archive)
    {
        Fast.Transfer(archive);
        Slow.Transfer(archive);
    }

    // Where the record does not tell, a known contact is taken to have answered.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Outcome OutcomeOf(in Connection connection) =>
        connection.Outcome == Outcome.Unknown && connection.Has(Familiarity.KnownContact) ? Outcome.Answered : connection.Outcome;

    // A host that tries to get through a peer's NAT sends each datagram several times at once, which no scanner does.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsNatTraversal(in Connection connection) => connection is
    {
        Direction: Direction.Outbound,
        Flow: { Protocol: IpProtocol.Udp, Packets: > 1 and <= 8, Duration: < EventTime.Second / 2 },
    };

    // A client that has fetched or sent something is no longer trying to get in.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool MayBeLogin(in Connection connection) =>
        connection is { Direction: not Direction.Outbound, Service.Protocol: IpProtocol.Tcp, Outcome: not Outcome.Unanswered }
        && !connection.Has(Familiarity.MovedData) && connection.Flow.IsLoginSized() && !Amounts.IsHeld(connection);

    // Thousands of smaller amounts would be needed to matter, and they are counted as connections.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsWorthCounting(Measure measure, in Connection connection, double amount) =>
        amount > 0 && amount >= measure.Notable(connection.Direction) / 500;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddAmount(Measure measure, in Connection connection, double amount)
    {
        if (IsWorthCounting(measure, connection, amount))
            Add(measure, connection, (float)amount);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Prefetch(Measure measure, in Connection connection)
    {
        Fast.Prefetch(measure, connection);
        if (measure.Slow is { } slow && slow.IsJudged(connection.Direction))
            Slow.Prefetch(slow, connection);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private float Add(Measure measure, in Connection connection, float amount = 1)
    {
        if (measure.Slow is { } slow && slow.IsJudged(connection.Direction))
            Slow.Add(slow, connection, _place, amount);
        return measure.IsJudged(connection.Direction) ? Fast.Add(measure, connection, _place, amount) : 0;
    }
}
