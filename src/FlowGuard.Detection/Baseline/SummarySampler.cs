using System.Runtime.CompilerServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>Feeds a host's summary. It lies within the host's own record, so most connections cost only a decrement.</summary>
internal struct SummarySampler
{
    private HostSummary? _summary;
    private int _untilSample;

    public readonly HostSummary? Summary => _summary;

    /// <summary>Notes a host's conversation if it keeps a beat, and is not under suspicion.</summary>
    public static void NoteRhythm(SymbolStream stream, HostBaseline baseline, BaselineClock clock)
    {
        if (stream is { Direction: not Direction.Inbound, Pause: > 0, KeepsBeat: true }
            && baseline.FindHost(stream.Host) is { } host
            && IsUsual(stream is { IsNew: true, Direction: Direction.Outbound }, host, clock))
            host.Usual.Summary?.NoteSteady(stream, clock.Now);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Offer(in Connection connection, bool asServer, HomeHost host, SharedBaseline shared)
    {
        if (connection.IsStart && --_untilSample <= 0)
            Sample(connection, asServer, host, shared);
    }

    /// <summary>Asks for the summary if the next connection will be sampled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Prefetch()
    {
        if (_untilSample <= 1)
            Cache.PrefetchObject(_summary, lines: 6);
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _untilSample);
        archive.Optional(ref _summary);
    }

    private static bool IsUsual(bool isNewPeer, HomeHost host, BaselineClock clock) =>
        !host.IsWithheld(clock.Now) && (clock.IsLearning || !isNewPeer);

    // A first try that nobody answers is no use of a service, and is what a scan consists of.
    private void Sample(in Connection connection, bool asServer, HomeHost host, SharedBaseline shared)
    {
        BaselineClock clock = shared.Clock;
        bool isUsual = IsUsual(connection.Has(Familiarity.NewPeer | Familiarity.Alerted), host, clock)
            && !(connection.Outcome == Outcome.Unanswered && connection.IsNewContact);

        // New visitors are usual for a server, but none of them is a usual peer. It may be guessing passwords.
        bool isNewVisitor = asServer && !clock.IsLearning && shared.Use.IsNewContact(connection.Contact);
        isUsual &= !(isNewVisitor && connection.Direction == Direction.Inbound && shared.Use.IsNewToHost(connection));
        _untilSample = (_summary ??= new HostSummary()).Sample(connection, asServer, isUsual, !isNewVisitor, clock.Now);
    }
}
