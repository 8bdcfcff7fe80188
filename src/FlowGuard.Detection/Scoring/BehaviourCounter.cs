using System.Runtime.CompilerServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Scoring;

/// <summary>Turns connections into the counts of a shard's hosts, for floods, scans and all else that is loud.</summary>
internal sealed class BehaviourCounter(long stepLength) : IArchived
{
    public const int StepsPerInterval = 6, IntervalsPerSlowInterval = 15;

    private int _place;

    public CountInterval Fast { get; } = new(StepsPerInterval * stepLength);

    public CountInterval Slow { get; } = new(IntervalsPerSlowInterval * StepsPerInterval * stepLength);

    /// <summary>Asks for the places of the counts that a connection is likeliest to add to.</summary>
    public void Prefetch(in Connection connection)
    {
        Measure repeats = RepeatsOf(connection, OutcomeOf(connection));
        Prefetch(repeats, connection);
        if (repeats == Measure.Logins)
            Prefetch(Measure.LoginsMade, connection);
        if (connection.IsNewContact)
            Prefetch(Measure.NewPeers, connection);
    }

    /// <summary>Counts a connection for its initiator, and returns how many new peers that has had on the service.</summary>
    public float CountAsClient(in Connection connection, int place)
    {
        _place = place;
        AddAmount(Measure.Upload, connection, Amounts.Upload(connection));
        AddAmount(Measure.DnsPayload, connection, Amounts.DnsPayload(connection));
        if (!connection.IsStart || connection.Has(Familiarity.DuringOutage))
            return 0;
        Outcome outcome = OutcomeOf(connection);
        if (outcome != Outcome.Answered)
            Add(Measure.Failures, connection);
        Measure repeats = RepeatsOf(connection, outcome);
        float repeated = Add(repeats, connection);

        // This is for guessing that is spread thinly, so what one pair of hosts does beyond its prior is left to that pair.
        if (repeats == Measure.Logins && repeated <= repeats.Prior.Amount(connection.Direction))
            Add(Measure.LoginsMade, connection);
        bool mail = Priors.IsMail(connection.Service);
        if (mail && outcome != Outcome.Unanswered)
            Add(Measure.Mails, connection);
        if (!connection.IsNewContact)
            return 0;
        if (outcome != Outcome.Answered && connection.Flow.Bytes / Priors.LargestProbe <= connection.Flow.Packets)
            Add(Measure.Ports, connection);
        if (mail && connection.Direction == Direction.Outbound)
            return Add(Measure.MailPeers, connection);
        if (outcome == Outcome.Unanswered)
            Add(Measure.FailedPeers, connection);
        return Add(Measure.NewPeers, connection);
    }

    /// <summary>Counts a connection for its responder.</summary>
    public void CountAsServer(in Connection connection, int place)
    {
        _place = place;
        AddAmount(Measure.Packets, connection, Amounts.UnansweredPackets(connection));
        AddAmount(Measure.OneWayPackets, connection, Amounts.OneSidedPackets(connection));
        if (!connection.IsStart || connection.Has(Familiarity.DuringOutage))
            return;
        Outcome outcome = OutcomeOf(connection);
        if (outcome != Outcome.Answered)
            Add(Measure.FailedCalls, connection);
        if (!connection.Has(Familiarity.TriedLately) && RepeatsOf(connection, outcome) == Measure.Logins)
            Add(Measure.LoginsReceived, connection);
        if (connection.IsNewContact)
            Add(Measure.Callers, connection);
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Measure RepeatsOf(in Connection connection, Outcome outcome) =>
        outcome != Outcome.Unanswered && Priors.IsLogin(connection.Service) ? Measure.Logins
        : outcome == Outcome.Answered ? Measure.Repeats
        : Measure.FailedRepeats;

    // Thousands of smaller amounts would be needed to matter, and they are counted as connections.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddAmount(Measure measure, in Connection connection, double amount)
    {
        if (amount >= measure.Notable(connection.Direction) / 500)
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
