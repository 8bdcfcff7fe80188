using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>
/// Scores a shard's outbound conversations during the <see cref="Opening"/>, by the library alone. It has streams of its own,
/// so that the baseline learns the same with and without it.
/// </summary>
internal sealed class OpeningScorer(SharedBaseline shared) : IArchived
{
    // Above the first number the network is large. A conversation then needs a second connection to be followed, and a few more
    // to be scored, since no shorter one could stand out among so many.
    private const int FewStreams = 256, Limit = 4096, FewestAmongMany = 8;

    private const long KeepAmongMany = 15 * EventTime.Minute;

    private readonly KeyedList<SymbolStream> _streams = new();
    private readonly List<SymbolStream> _due = [];

    /// <summary>What is unusual in the current step.</summary>
    public List<Observation> Observations { get; } = [];

    public bool IsAtWork => shared.Opening.IsOn || _streams.Count > 0;

    private bool IsCrowded => _streams.Count >= FewStreams;

    public void Prefetch(in Connection connection) => _streams.PrefetchPlace(connection.Contact);

    public void Observe(in Connection connection, int place, bool isAccompanied)
    {
        SymbolStream? stream = _streams.Find(connection.Contact);
        if (stream is null)
        {
            if (!shared.Opening.IsOn || _streams.Count >= Limit || (IsCrowded && !connection.Has(Familiarity.TriedLately)))
                return;
            stream = _streams.Add(new SymbolStream(connection));
        }

        stream.Add(connection, isAccompanied);
        if (stream.Due < 0)
        {
            if (!IsDue(stream))
                return;
            _due.Add(stream);
        }

        stream.Due = place;
    }

    /// <summary>Scores the conversations that became due in this step.</summary>
    public void Score(ReadOnlySpan<Connection> connections)
    {
        foreach (SymbolStream stream in _due)
        {
            Score(stream, connections[stream.Due]);
            stream.TestedAt = stream.LastSeen;
            stream.Due = -1;
        }

        _due.Clear();
    }

    /// <summary>Has a conversation that has alerted followed past the opening, for as long as it goes on.</summary>
    public void Follow(ulong contact) => _streams.Find(contact)?.IsNew = true;

    public void Expire(long time) => _streams.RemoveAll(stream => stream.IsNew
        ? time - stream.LastHeard > Math.Max(SymbolStream.KeepNew, SymbolStream.LongestPause(stream.Pause))
        : !shared.Opening.IsOn || (IsCrowded && time - stream.LastHeard > KeepAmongMany));

    public void Clear() => _streams.Clear();

    public void Transfer(Archive archive) => _streams.TransferByColumn(archive);

    // At 1, 2, 3, 4, 6, 8, 12... symbols, and once it has alerted, every minute that it goes on.
    private bool IsDue(SymbolStream stream)
    {
        uint added = stream.Window.Added;
        return stream.IsNew ? stream.LastSeen - stream.TestedAt >= EventTime.Minute
            : shared.Opening.IsOn && (added >= FewestAmongMany || !IsCrowded)
                && (uint.IsPow2(added) || (added % 3 == 0 && uint.IsPow2(added / 3)));
    }

    private void Score(SymbolStream stream, in Connection connection)
    {
        Inputs inputs = default;
        StreamInputs.OfTraffic(stream, sizes: null, ref inputs);

        // Every domain in use looks familiar this early.
        NameFacts facts = stream.Facts & ~NameFacts.Familiar;
        if (shared.OpeningRecorder is { } record)
        {
            record(stream, inputs, null);
            return;
        }

        if (shared.Library.Opening is not { } model || !shared.HasFilter)
            return;
        inputs.At(Input.LikelihoodRatio) = shared.Library.Filter(stream.Window, network: null).Statistic;
        float score = (facts == NameFacts.None ? model.Flows : model.Named)
            .At(model.Forest.Score(inputs) + shared.UntaughtNames.Weigh(facts, stream.Service));
        Observations.Add(new Observation
        {
            Behaviour = new Behaviour(stream.Host, Measure.Conversation.Id, stream.Direction, stream.Class),
            Peer = stream.Peer,
            Since = stream.Totals.Since,
            Amount = Measure.Conversation.AmountOf(score),
            Connection = stream.Due,
            Rating = new Rating(score, 0, 0, false),
            Stream = StreamEvidence.Of(stream, inputs, connection, facts, usualSent: 0),
        });
    }
}
