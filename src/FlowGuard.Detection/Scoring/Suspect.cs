using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.MixtureSr;

namespace FlowGuard.Detection.Scoring;

/// <summary>A host with anomalies, as an initiator or as a responder, and the sum of the evidence against it.</summary>
internal sealed class Suspect : IKeyed, IArchived
{
    /// <summary>An anomaly still counts against its host this long after it was last seen, less and less.</summary>
    public const long Memory = 2 * EventTime.Hour;

    // Anomalies that were seen this close together are of one time.
    private const long Together = 10 * EventTime.Minute;

    // Anomalies towards different peers are more often a coincidence, on a host that does much.
    private const double OtherPeerWeight = 0.5;

    // After a change, the excess rarity of a host's anomalies is exponential with scale 1 / (1 − θ), for an unknown θ.
    private static readonly float[] Thetas = [0.5f, 0.8f, 0.95f];

    // The strongest recent anomaly of each measure.
    private readonly List<Trace> _traces = [];
    private ulong _key;

    public long LastSeen;

    /// <summary>Until when it is part of an incident.</summary>
    public long ImplicatedUntil;

    public Suspect()
    {
    }

    public Suspect(ulong key) => _key = key;

    public ulong Key => _key;

    public static ulong KeyOf(Address host, bool isResponder) => Fingerprint.Of(Fingerprint.Of(host), isResponder ? 1u : 0u, 0);

    /// <summary>Notes an anomaly's rarity, and which of it and the host's other anomalies is the stronger.</summary>
    public void Note(Anomaly anomaly, Func<ulong, Anomaly?> find)
    {
        LastSeen = anomaly.LastSeen;
        int own = -1;
        for (int i = 0; i < _traces.Count; i++)
        {
            Trace other = _traces[i];
            own = other.Measure == anomaly.Behaviour.MeasureId ? i : own;
            if (other.Anomaly == anomaly.Key || anomaly.LastSeen - other.Time > Together || find(other.Anomaly) is not { } rival)
                continue;
            Anomaly weaker = rival.Rarity >= anomaly.Rarity ? anomaly : rival, stronger = weaker == anomaly ? rival : anomaly;
            bool isSameMeasure = own == i, areConversations = rival.Stream is not null && anomaly.Stream is not null;
            bool isSameCause = rival.Peer == anomaly.Peer || rival.Sample.Destination == anomaly.Sample.Destination
                || (!areConversations && (isSameMeasure || rival.Kind == anomaly.Kind));
            (weaker.IsOutranked, weaker.IsLesserView, weaker.IsRepeat) =
                (true, weaker.IsLesserView || isSameCause, weaker.IsRepeat || isSameMeasure);
            if (stronger == anomaly && _traces.TrueForAll(trace =>
                trace.Anomaly == anomaly.Key || trace.Rarity < anomaly.Rarity || anomaly.LastSeen - trace.Time > Together))
                anomaly.IsOutranked = anomaly.IsLesserView = anomaly.IsRepeat = false;
        }

        var noted = new Trace
        {
            Anomaly = anomaly.Key,
            Measure = anomaly.Behaviour.MeasureId,
            Rarity = anomaly.Rarity,
            Time = anomaly.LastSeen,
            Peer = PeerOf(anomaly),
        };
        if (own < 0)
            _traces.Add(noted);
        else if (_traces[own].Anomaly == anomaly.Key || anomaly.Rarity >= _traces[own].Rarity
            || anomaly.LastSeen - _traces[own].Time > Together)
            _traces[own] = noted;
    }

    /// <summary>
    /// What the host's other anomalies add to one, by mixture Shiryaev-Roberts (Pergamenshchikov and Tartakovsky, equation 7). In
    /// clean traffic an anomaly's rarity beyond the ordinary is exponential with scale 1, so its log-likelihood ratio is
    /// θ·excess + log(1 − θ). Anomalies of one kind are views of the same traffic, so only the strongest of each kind counts.
    /// </summary>
    public double Support(Anomaly anomaly, double rarity, double ordinary)
    {
        if (rarity <= ordinary || _traces.Count < 2)
            return 0;
        Span<float> byKind = stackalloc float[(int)AnomalyKind.Outage + 1];
        foreach (Trace trace in _traces)
        {
            Measure measure = Measure.All[trace.Measure];
            double fading = 1 - ((double)(anomaly.LastSeen - trace.Time) / Memory);

            // A weak anomaly beside an attack is not made rare by it.
            float excess = (float)((Math.Min(trace.Rarity, rarity) - ordinary) * Math.Max(0, fading)
                * (trace.Peer == PeerOf(anomaly) ? 1 : OtherPeerWeight));

            // A conversation's score has already weighed what the counts see of it.
            bool isSameTraffic = (measure.IsOfStreams || anomaly.Measure.IsOfStreams) && trace.Peer == PeerOf(anomaly);
            if (measure.Evidence != anomaly.Measure.Evidence && !isSameTraffic && !measure.IsRetired)
                byKind[(int)measure.Evidence] = Math.Max(byKind[(int)measure.Evidence], excess);
        }

        byKind.Sort();
        Span<float> alone = stackalloc float[Thetas.Length], together = stackalloc float[Thetas.Length];
        MixtureRecursion.Restart(alone);
        MixtureRecursion.Restart(together);
        foreach (float excess in byKind)
        {
            if (excess > 0)
                Update(together, excess);
        }

        return Update(together, (float)(rarity - ordinary)) - Update(alone, (float)(rarity - ordinary));
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _key);
        archive.Value(ref LastSeen);
        archive.Value(ref ImplicatedUntil);
        archive.List(_traces);
    }

    private static ulong PeerOf(Anomaly anomaly) =>
        Fingerprint.Of(anomaly.Measure.IsOfResponder ? anomaly.Sample.Source : anomaly.Sample.Destination);

    private static double Update(Span<float> state, float excess)
    {
        Span<float> ratios = stackalloc float[Thetas.Length];
        for (int i = 0; i < ratios.Length; i++)
            ratios[i] = (Thetas[i] * excess) + MathF.Log(1 - Thetas[i]);
        return MixtureRecursion.Update(state, ratios);
    }

    private struct Trace : IArchived
    {
        public ulong Anomaly, Peer;
        public long Time;
        public float Rarity;
        public byte Measure;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Anomaly);
            archive.Value(ref Peer);
            archive.Value(ref Time);
            archive.Value(ref Rarity);
            archive.Value(ref Measure);
        }
    }
}
