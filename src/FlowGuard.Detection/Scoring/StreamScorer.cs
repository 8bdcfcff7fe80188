using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// Tests a shard's conversations. The Hoeffding test looks at them all. One that is new, or has stopped fitting the network's
/// laws, is also filtered for a change to an attack's law, and the library joins both results with its context.
/// </summary>
/// <param name="shared">The library, and what the network has taught.</param>
/// <param name="baseline">The shard's hosts.</param>
/// <param name="observations">Takes what is unusual.</param>
internal sealed class StreamScorer(SharedBaseline shared, HostBaseline baseline, List<Observation> observations)
{
    // The Hoeffding test needs this many symbols. Then its window slides by half.
    private const int FewestSymbols = 6, Slide = SymbolWindow.Capacity / 2;

    // A slow conversation that is new or divergent is scored at least this often.
    private const long LongestUnscored = 5 * EventTime.Minute;

    // A conversation that went on for this long is a habit of its host, once it is over or no longer new.
    private const long Lasting = 10 * EventTime.Minute;

    // Names go with the peer's network and the service, which the trees have weighed already. The folds' score chose this share.
    private const float NewsInNames = 0.5f;

    private readonly List<SymbolStream> _due = [];

    /// <summary>Windows for the services' samples, which are shared and so are changed only between steps.</summary>
    public List<(uint Service, ulong Host, ulong Stream, SymbolWindow Window)> Samples { get; } = [];

    /// <summary>The verdicts of this step, for the same models.</summary>
    public List<(ServiceModel Model, bool IsDivergent)> HeldOut { get; } = [];

    /// <summary>How many windows were tested, how many fitted no law, and how many of those followed one that did.</summary>
    public (long Tested, long Divergent, long First) Windows { get; private set; }

    public void Observe(SymbolStream stream, in Connection connection, int place, bool isAccompanied)
    {
        stream.Add(connection, isAccompanied);
        uint added = stream.Window.Added;
        if (added == 1)
            stream.IsNew = IsNew(connection);
        if (added == FewestSymbols || (added > FewestSymbols && uint.IsPow2(added)) || added % 256 == 0)
            Sample(stream, connection);
        bool isDue = added == FewestSymbols || added % Slide == 0 || connection.Has(Familiarity.Oversized | Familiarity.Alerted)
            || (stream.IsNew && (added is 2 or 3 or 4 or 12 || (added == 1 && stream.Direction == Direction.Internal)))
            || ((stream.IsNew || stream.IsDivergent) && added > 1 && stream.LastSeen - stream.TestedAt >= LongestUnscored);
        if (stream.Due < 0)
        {
            if (!isDue)
                return;
            _due.Add(stream);
        }

        stream.Due = place;
        stream.AwaitsTest |= isDue || stream.IsNew || stream.IsDivergent;

        // The minutes of a late flow come in one step, and are tested where they would have been had they come in time.
        if (isDue && connection.Flow is { IsLate: true, Duration: LongFlowSplitter.Piece }
            && stream.LastSeen - stream.TestedAt >= LongFlowSplitter.Piece)
            Test(stream, connection);
    }

    /// <summary>Tests the conversations that became due in this step.</summary>
    public void Score(ReadOnlySpan<Connection> connections)
    {
        foreach (SymbolStream stream in _due)
        {
            if (stream.AwaitsTest)
                Test(stream, connections[stream.Due]);
            stream.Due = -1;
        }

        _due.Clear();
    }

    /// <summary>Learns from a conversation that is over.</summary>
    public void End(SymbolStream stream)
    {
        if (stream.IsNew && stream.LastSeen - stream.Totals.Since >= Lasting && baseline.FindHost(stream.Host) is { } host)
            KeepHabit(stream, host, shared.Services.Of(stream.Direction, stream.Class));
        LearnPeak(stream);
    }

    private static Behaviour BehaviourOf(SymbolStream stream, Measure measure) =>
        new(stream.Host, measure.Id, stream.Direction, stream.Class);

    // The laws of names are those of new peers.
    private static NameFacts FactsOf(SymbolStream stream) => stream.IsNew ? stream.Facts : NameFacts.None;

    private bool IsNew(in Connection connection) => connection.Has(Familiarity.Alerted)
        || (connection.Direction == Direction.Outbound
            ? connection.Has(Familiarity.NewPeer)
            : shared.Use.IsNewContact(connection.Contact));

    // A conversation has one place in its service's sample, so that it cannot vouch for itself.
    private void Sample(SymbolStream stream, in Connection connection)
    {
        if (baseline.FindHost(connection.Source)?.IsWithheld(shared.Clock.Now) != true)
            Samples.Add(
                (ServiceModels.CodeOf(stream.Direction, stream.Class), connection.Source, connection.Contact, stream.Window));
    }

    private void Test(SymbolStream stream, in Connection connection)
    {
        ServiceModel model = shared.Services.Of(stream.Direction, stream.Class);
        HomeHost? host = stream.Direction == Direction.Inbound ? null : baseline.FindHost(connection.Source);
        long sinceTest = stream.LastSeen - stream.TestedAt;
        bool hasLasted = stream.LastSeen / Lasting != stream.TestedAt / Lasting && stream.TestedAt > 0;
        stream.IsNew = IsNew(connection);
        stream.TestedAt = stream.LastSeen;
        stream.AwaitsTest = false;

        // The host's latest windows are on probation, or a lasting change would soon be its own law.
        BaselineClock clock = shared.Clock;
        ReadOnlySpan<PastWindow> past = host is null ? [] : host.PastUntil(clock.Now - clock.Probation);
        StreamLaws laws = model.Laws ?? shared.UntaughtLaws;
        bool isScored = stream.IsNew || connection.Has(Familiarity.Oversized);
        WindowFit fit = laws.Fit(stream.Window, past, model.Code, stopsOnceItFits: !isScored);
        if (model.Laws is null)
        {
            fit = fit with { Divergence = 0 };
        }
        else if (stream.Window.Length >= FewestSymbols)
        {
            // A conversation that goes on diverging counts once, or an attack would widen the threshold until it fitted.
            int divergent = fit.Divergence > 1 ? 1 : 0;
            if (!stream.IsDivergent)
                HeldOut.Add((model, divergent > 0));
            Windows = (Windows.Tested + 1, Windows.Divergent + divergent, Windows.First + (stream.IsDivergent ? 0 : divergent));
            stream.IsDivergent = divergent > 0 && shared.HasHoeffding;
        }

        if (!stream.IsNew && host is not null && (stream.IsDivergent || (hasLasted && sinceTest < EventTime.Day)))
            KeepHabit(stream, host, model);
        if (isScored || stream.IsDivergent)
        {
            // Tries that a home host never answers are left to the counts.
            if (stream.Direction == Direction.Outbound || stream.Totals.Unanswered < Math.Max(1, stream.Totals.Connections))
                Join(stream, connection, host, model, fit);
            return;
        }

        LearnPeak(stream);
        stream.Totals = default;
        stream.Onset = 0;
    }

    private void Join(SymbolStream stream, in Connection connection, HomeHost? host, ServiceModel model, WindowFit fit)
    {
        Library library = shared.Library;
        Inputs inputs = default;
        StreamInputs.OfTraffic(stream, model.Sizes, ref inputs);
        StreamInputs.OfContext(stream, connection, host, shared, ref inputs);
        inputs.At(Input.Divergence) = shared.HasHoeffding ? fit.Divergence : library.Typical.Get(Input.Divergence);
        inputs.At(Input.OwnDivergence) = fit.OwnDivergence;
        if (shared.Recorder is { } record)
        {
            record(stream, inputs, model.Laws?.Mixture);
            return;
        }

        (float ratio, float age) = library.Filter(stream.Window, model.Laws?.Mixture);
        inputs.At(Input.LikelihoodRatio) = ratio;

        // The filter sees only the window, so the first estimate that it has evidence for stands.
        if (stream.Onset == 0 && ratio > 0)
            stream.Onset = stream.TimeOf(Math.Max(0, stream.Window.Length - (int)MathF.Ceiling(age)));
        if (stream.IsDivergent)
            Report(stream, Measure.Divergence, library.Divergence.At(MathF.Log(fit.Divergence)), inputs, model, connection);
        if (shared.HasFilter || (shared.HasBeacons && stream is { Direction: Direction.Outbound, KeepsBeat: true }))
        {
            RarityLine line = LineFor(stream);
            float least = line.StatisticFor(Measure.Conversation.ScoreOf(Measure.Conversation.Notable(stream.Direction)));
            float names = NewsInNames * shared.Names.Weigh(FactsOf(stream), stream.Service);
            float score = line.At(library.Forest.Score(inputs, least - names) + names);
            Report(stream, Measure.Conversation, score, inputs, model, connection);
        }
    }

    // Attacks between home hosts make new contacts. One that is known, or whose context has yet to be learned, is scored as
    // sparingly as an inbound one. An engine with a part of the hosts sees only that share of a server's other clients.
    private RarityLine LineFor(SymbolStream stream)
    {
        RarityLine[] lines = shared.Library.Joined;
        return stream.Direction != Direction.Internal ? lines[(int)stream.Direction]
            : !stream.IsNew || shared.Clock.IsCatchingUp ? lines[(int)Direction.Inbound]
            : lines[(int)Direction.Internal].Times(1.0 / (shared.Part?.Count ?? 1));
    }

    private void Report(SymbolStream stream, Measure measure, float score, in Inputs inputs, ServiceModel model,
        in Connection connection)
    {
        float amount = measure.AmountOf(score);
        if (amount < measure.Notable(stream.Direction) && !(measure == Measure.Conversation && connection.Has(Familiarity.Alerted)))
            return;
        stream.Peak = measure == Measure.Conversation ? Math.Max(stream.Peak, amount) : stream.Peak;
        Behaviour behaviour = BehaviourOf(stream, measure);
        observations.Add(new Observation
        {
            Behaviour = behaviour,
            Peer = stream.Peer,
            Since = stream.Onset > 0 ? stream.Onset : stream.Totals.Since,
            Amount = amount,
            Connection = stream.Due,
            Rating = baseline.RateScore(behaviour, amount),
            Stream = StreamEvidence.Of(
                stream, inputs, connection, FactsOf(stream), model.Sizes.IsKnown ? Shape.BytesAt(model.Sizes.MeanSent) : 0),
        });
    }

    private void LearnPeak(SymbolStream stream)
    {
        if (stream.Peak > 0)
            baseline.Learn(BehaviourOf(stream, Measure.Conversation), stream.Peak);
        stream.Peak = 0;
    }

    private void KeepHabit(SymbolStream stream, HomeHost host, ServiceModel model)
    {
        BaselineClock clock = shared.Clock;
        if (stream.Window.Length < FewestSymbols || host.IsWithheld(clock.Now)
            || (model.Laws ?? shared.UntaughtLaws).IsLikeOneOf(stream.Window, host.Past, model.Code))
            return;
        host.Keep(new PastWindow
        {
            Service = model.Code,
            Window = stream.Window,
            Time = clock.IsLearning ? int.MinValue : clock.Now,
        });
    }
}
