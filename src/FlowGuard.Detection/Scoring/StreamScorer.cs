using System.Runtime.CompilerServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Network.Volume;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;
using FlowGuard.Statistics.BayesianHmm;

namespace FlowGuard.Detection.Scoring;

/// <summary>Runs the change detectors and the Hoeffding test on a shard's streams, symbol by symbol.</summary>
internal sealed class StreamScorer(SharedBaseline shared, HostBaseline baseline)
{
    // The Hoeffding test looks at a stream after this many symbols. Then a conversation's window slides by half; a host's,
    // which fills far more often, by its whole length.
    private const int FewestSymbols = 6, Slide = SymbolWindow.Capacity / 2;

    // A beat is one from this many steady pauses on.
    private const int FewestBeats = 4;

    // A connection is held from this long on, in a piece of at most a minute.
    private const long HeldFor = 20 * EventTime.Second;

    // A conversation has stopped after this long a silence, and has lasted if it went on for this long.
    private const long Stopped = 5 * EventTime.Minute, Lasting = 30 * EventTime.Minute;

    // That a new way is used at all is the news; a few connections show that it was no slip, and more add nothing.
    private const int MostByNewWay = 4;

    // New software makes several hosts call one new peer, about this many times as often as it makes one alone.
    private const double SharedPeerOdds = 10;

    // The most that the change detector's own statistic adds to a score, and the statistic at which it adds half of that.
    private const double MostBonus = 2, HalfBonusAt = 10;

    // The bit in a stream's grown families that stands for its Hoeffding test.
    private const int DivergenceBit = 1 << 30;

    private readonly List<SymbolStream> _grown = [];

    /// <summary>Windows for the services' samples, which are shared and so are changed only between steps.</summary>
    public List<(uint Service, ulong Host, ulong Stream, SymbolWindow Window)> Samples { get; } = [];

    public void Observe(SymbolStream stream, in Connection connection, int place)
    {
        ServiceModel model = ModelOf(stream);
        Symbol symbol = stream.Add(connection);
        if (stream.Window.Added == 1)
            stream.Belief = model.States.Start;
        int before = stream.Grown.Families;
        stream.Grown.Connection = place;
        if (stream.Kind == StreamKind.Conversation)
            ObserveConversation(stream, symbol, connection);
        else if (stream.Kind == StreamKind.Client && connection.IsStart)
            Filter(stream, Family.Sweep, symbol);
        stream.Belief = model.States.Next(stream.Belief, symbol.Observation);
        uint added = stream.Window.Added;
        if (added == FewestSymbols || added % (stream.Kind == StreamKind.Conversation ? Slide : SymbolWindow.Capacity) == 0)
            TestWindow(stream, model);
        if (before == 0 && stream.Grown.Families != 0)
            _grown.Add(stream);
    }

    /// <summary>Judges the runs that grew in this step.</summary>
    public void Judge()
    {
        foreach (SymbolStream stream in _grown)
        {
            foreach (Family family in Family.All)
            {
                if ((stream.Grown.Families & (1 << family.Index)) != 0)
                    Judge(stream, family);
            }

            if ((stream.Grown.Families & DivergenceBit) != 0)
                Judge(stream, DivergenceOf(stream), stream.DivergentSince, stream.Grown.Divergence, bonus: 0);
            stream.Grown = default;
        }

        _grown.Clear();
    }

    /// <summary>Ends and learns the runs that have paused for too long by a time, and returns whether any goes on.</summary>
    public bool Expire(SymbolStream stream, long time)
    {
        bool isOpen = false;
        foreach (Family family in stream.HasRuns ? Family.All : [])
        {
            if (stream.IsIn(family) && time - stream.RunOf(family).Last > family.Pause)
                End(stream, family);
            isOpen |= stream.IsIn(family);
        }

        return isOpen;
    }

    /// <summary>Tells the host of a lasting conversation that has stopped by a time.</summary>
    public void NoteIfStopped(SymbolStream stream, long time)
    {
        if (stream is not { Kind: StreamKind.Conversation, Direction: Direction.Outbound, IsNotedAsEnded: false }
            || time - stream.LastSeen <= Math.Max(Stopped, 2 * stream.Pause) || stream.LastSeen - stream.FirstSeen < Stopped)
            return;
        Inherit(stream);
        stream.IsNotedAsEnded = true;
        long length = stream.LastSeen - stream.FirstSeen + stream.Inherited;
        if (length >= Lasting && HostOf(stream) is { } host
            && shared.Clock.Now > host.WithheldUntil)
            host.NoteEnded(stream.Service, stream.LastSeen, length);
    }

    /// <summary>Ends and learns all that goes on in a stream.</summary>
    public void End(SymbolStream stream)
    {
        Expire(stream, long.MaxValue);
        EndDivergence(stream);
    }

    /// <summary>Tells the profiles of the open runs, since the longest would otherwise be missing from a survey.</summary>
    public void NoteOpenRuns(SymbolStream stream)
    {
        foreach (Family family in stream.HasRuns ? Family.All : [])
        {
            if (!IsNotable(stream, family))
                continue;
            Profile profile = baseline.ProfileOf(stream.BehaviourIn(family.Measure));
            if (!profile.IsWithheld(shared.Clock.Now))
                profile.Running = Math.Max(profile.Running, stream.RunOf(family).Amount);
        }
    }

    private static Measure DivergenceOf(SymbolStream stream) => stream.Kind switch
    {
        StreamKind.Conversation => Measure.Divergence,
        StreamKind.Client => Measure.ClientDivergence,
        _ => Measure.ServerDivergence,
    };

    private HomeHost? HostOf(SymbolStream stream) => baseline.FindHost(Fingerprint.Of(stream.Host));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ServiceModel ModelOf(SymbolStream stream) => stream.Model ??= stream.Kind == StreamKind.Conversation
        ? shared.Services.Of(stream.Direction, stream.Class)
        : shared.Services.OfHosts(stream.Direction, stream.Kind == StreamKind.Server);

    private static bool IsNotable(SymbolStream stream, Family family) =>
        stream.IsIn(family) && stream.RunOf(family).Amount >= family.Measure.Notable(stream.Direction);

    private void Inherit(SymbolStream stream) => stream.Inherited = Math.Max(
        stream.Inherited, HostOf(stream)?.Predecessor(stream.Service, stream.FirstSeen) ?? 0);

    private void ObserveConversation(SymbolStream stream, Symbol symbol, in Connection connection)
    {
        ref readonly Flow flow = ref connection.Flow;
        long bytes = flow.Bytes + flow.ReplyBytes;
        bool isAnswered = connection.Outcome == Outcome.Answered;
        if (connection.Has(Familiarity.NewPeer) && !Priors.IsTime(stream.Service))
        {
            Filter(stream, Family.Calls, symbol);
            Filter(stream, Family.Beat, symbol);
            if (bytes <= Priors.ThinSessionBytes && (isAnswered || connection.IsStart))
                Filter(stream, Family.Session, symbol);
            Accumulate(stream, Family.Upload, Amounts.Upload(connection));
        }

        if (flow.Protocol == IpProtocol.Tcp && isAnswered)
        {
            if (flow.Duration >= HeldFor && bytes <= Priors.IdleConnectionBytes && flow.Has(FlowFields.Bytes))
                Accumulate(stream, Family.Held, 1);
            else
                Filter(stream, Family.Attempts, symbol);
            Family way = Priors.IsAdministration(stream.Service) ? Family.NewAdministration : Family.NewWayIn;
            if (connection.Has(Familiarity.NewWayIn)
                || (connection.IsStart && stream.IsIn(way) && stream.RunOf(way).Amount < MostByNewWay))
                Accumulate(stream, way, 1);
        }

        if (connection.Has(Familiarity.Oversized))
            Accumulate(stream, Family.Oversized, flow.Bytes);
    }

    private void Filter(SymbolStream stream, Family family, Symbol symbol)
    {
        int observation = 1 << symbol.Observation;
        bool isHarmful = (family.Harmful & observation) != 0;
        if (isHarmful ? !Runs(stream, family) : (family.Harmless & observation) == 0 || !stream.IsIn(family))
            return;
        float probability = SmallHmm.Sum(stream.Belief * stream.Model!.Harmful(family));
        if (!isHarmful)
        {
            if (!stream.RunOf(family).Weaken(probability))
                End(stream, family);
            return;
        }

        long onset = family == Family.Session ? stream.LastSeen - LongFlowSplitter.Piece
            : symbol.Rhythm == Rhythm.Steady ? stream.PreviousCall
            : stream.LastSeen;
        ref Run run = ref Extend(stream, family, probability, onset);
        run.Amount = family.Measure.Unit != "minutes" ? run.Symbols
            : family == Family.Beat && run.Symbols < FewestBeats ? 0
            : (float)(run.Last - run.Onset) / EventTime.Minute;
    }

    private void Accumulate(SymbolStream stream, Family family, double amount)
    {
        if (amount > 0 && Runs(stream, family))
            Extend(stream, family, probability: 1, stream.LastSeen).Amount += (float)amount;
    }

    private bool Runs(SymbolStream stream, Family family) =>
        shared.IsEnabled(family.Measure) && family.Measure.IsJudged(stream.Direction);

    private ref Run Extend(SymbolStream stream, Family family, float probability, long onset)
    {
        ref Run run = ref stream.RunOf(family);
        if (run.IsOpen && (stream.LastSeen - run.Last > family.Pause || stream.LastSeen - run.Onset >= family.Horizon))
            End(stream, family);
        run.Extend(probability, stream.LastSeen, onset);
        stream.Grown.Families |= 1 << family.Index;
        return ref run;
    }

    private void End(SymbolStream stream, Family family)
    {
        if ((stream.Grown.Families & (1 << family.Index)) != 0)
            Judge(stream, family);
        if (IsNotable(stream, family))
            baseline.Learn(stream.BehaviourIn(family.Measure), stream.RunOf(family).Amount);
        if (family == Family.NewAdministration && HostOf(stream) is { } host && shared.Clock.Now > host.WithheldUntil)
            host.Administered++;
        stream.RunOf(family) = default;
    }

    private void Judge(SymbolStream stream, Family family)
    {
        if (!IsNotable(stream, family))
            return;
        ref Run run = ref stream.RunOf(family);
        double statistic = family.Harmless == 0 ? 0 : Math.Log(1 + run.Odds);
        double bonus = MostBonus * statistic / (statistic + HalfBonusAt);
        if (stream is { Kind: StreamKind.Conversation, Divergence: > 0 })
            bonus += Math.Log(stream.Divergence / StreamLaws.Threshold);
        double precedents =
            family.Measure.Kind == AnomalyKind.LateralMovement && HostOf(stream) is { IsAdministrator: true } ? 1 : 0;
        if (family.Measure.Evidence == AnomalyKind.CommandChannel)
        {
            bonus -= (stream.Familiarity & Familiarity.SharedPeer) != 0 ? Math.Log(SharedPeerOdds) : 0;
            Inherit(stream);
            precedents = Pareto.Power((double)stream.Inherited / Math.Max(EventTime.Minute, run.Last - run.Onset), 1);
        }

        Judge(stream, family.Measure, run.Onset, run.Amount, bonus, precedents);
    }

    private void Judge(SymbolStream stream, Measure measure, long since, float amount, double bonus, double precedents = 0)
    {
        var seen = new Observation
        {
            Behaviour = stream.BehaviourIn(measure),
            Peer = stream.Peer,
            Since = since,
            Amount = amount,
            Connection = stream.Grown.Connection,
            Pause = measure == Measure.Beat || (measure == Measure.Calls && stream.KeepsBeat) ? stream.Pause : 0,
        };
        baseline.Judge(seen, bonus, precedents);
    }

    private void TestWindow(SymbolStream stream, ServiceModel model)
    {
        BaselineClock clock = shared.Clock;
        ulong hostKey = Fingerprint.Of(stream.Host);
        HomeHost? host = baseline.FindHost(hostKey);
        bool isClean = host is null || clock.Now > host.WithheldUntil;
        uint added = stream.Window.Added;
        if (isClean && (added == FewestSymbols || uint.IsPow2(added) || added % 256 == 0))
            Samples.Add((model.Code, hostKey, stream.Key + (ulong)uint.Log2(added) / 4, stream.Window));
        Measure measure = DivergenceOf(stream);
        if (model.Laws is not { } laws || !shared.IsEnabled(measure))
            return;

        // The host's latest windows are on probation, or a lasting change would soon be its own law.
        ReadOnlySpan<PastWindow> past =
            host is null ? [] : clock.AreStreamsLearning ? host.Past : host.PastUntil(clock.Now - clock.Probation);
        double statistic = laws.Statistic(stream.Window, past, model.Code);
        if (statistic <= StreamLaws.Threshold)
        {
            EndDivergence(stream);
            return;
        }

        if (stream.Divergence == 0)
            stream.DivergentSince = stream.LastSeen;
        stream.Divergence = Math.Max(stream.Divergence, (float)statistic);
        stream.Grown.Divergence = Math.Max(stream.Grown.Divergence, (float)statistic);
        stream.Grown.Families |= DivergenceBit;
        int kept = clock.AreStreamsLearning ? int.MinValue : clock.Now;
        if (isClean && host is not null
            && laws.Statistic(stream.Window, host.Past[past.Length..], model.Code) > StreamLaws.Threshold)
            host.Keep(new PastWindow { Service = model.Code, Window = stream.Window, Time = kept });
    }

    private void EndDivergence(SymbolStream stream)
    {
        if (stream.Divergence > 0)
            baseline.Learn(stream.BehaviourIn(DivergenceOf(stream)), stream.Divergence);
        stream.Divergence = 0;
    }
}
