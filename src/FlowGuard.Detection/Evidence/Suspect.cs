using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Hosts;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.MixtureSr;

namespace FlowGuard.Detection.Evidence;

/// <summary>A host with signs, as an initiator or as a responder, and the sum of the evidence against it.</summary>
internal sealed class Suspect : IKeyed, IArchived
{
    /// <summary>A sign still counts against its host this long after it was last seen, less and less.</summary>
    public const long Memory = 2 * EventTime.Hour;

    // Signs that were seen this close together are of one time.
    private const long Together = 10 * EventTime.Minute;

    // Signs towards different peers are more often a coincidence, on a host that does much.
    private const double OtherPeerWeight = 0.5;

    // After a change, the excess rarity of a host's signs is exponential with scale 1 / (1 − θ), for an unknown θ.
    private static readonly float[] Thetas = [0.5f, 0.8f, 0.95f];

    // The strongest recent sign of each measure.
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

    /// <summary>Notes a sign's rarity, and which of it and the host's other signs is the stronger.</summary>
    public void Note(Sign sign, Func<ulong, Sign?> find)
    {
        LastSeen = sign.LastSeen;
        int own = -1;
        for (int i = 0; i < _traces.Count; i++)
        {
            Trace other = _traces[i];
            own = other.Measure == sign.Behaviour.MeasureId ? i : own;
            if (other.Sign == sign.Key || sign.LastSeen - other.Time > Together || find(other.Sign) is not { } rival)
                continue;
            Sign weaker = rival.Rarity >= sign.Rarity ? sign : rival, stronger = weaker == sign ? rival : sign;
            bool isSameMeasure = own == i, isSameCause = isSameMeasure || rival.Peer == sign.Peer
                || rival.Sample.Destination == sign.Sample.Destination || rival.Measure.Kind == sign.Measure.Kind;
            (weaker.IsOutranked, weaker.IsLesserView, weaker.IsRepeat) =
                (true, weaker.IsLesserView || isSameCause, weaker.IsRepeat || isSameMeasure);
            if (stronger == sign && _traces.TrueForAll(trace =>
                trace.Sign == sign.Key || trace.Rarity < sign.Rarity || sign.LastSeen - trace.Time > Together))
                sign.IsOutranked = sign.IsLesserView = sign.IsRepeat = false;
        }

        var noted = new Trace
        {
            Sign = sign.Key,
            Measure = sign.Behaviour.MeasureId,
            Rarity = sign.Rarity,
            Time = sign.LastSeen,
            Peer = PeerOf(sign),
        };
        if (own < 0)
            _traces.Add(noted);
        else if (_traces[own].Sign == sign.Key || sign.Rarity >= _traces[own].Rarity
            || sign.LastSeen - _traces[own].Time > Together)
            _traces[own] = noted;
    }

    /// <summary>
    /// What the host's other signs add to one, by mixture Shiryaev-Roberts (Pergamenshchikov and Tartakovsky, equation 7). In
    /// clean traffic a sign's rarity beyond the ordinary is exponential with scale 1, so its log-likelihood ratio is
    /// θ·excess + log(1 − θ). Signs of one kind are views of the same traffic, so only the strongest of each kind counts.
    /// </summary>
    public double Support(Sign sign, double rarity, double ordinary)
    {
        if (rarity <= ordinary || _traces.Count < 2)
            return 0;
        Span<float> byKind = stackalloc float[(int)AnomalyKind.Outage + 1];
        foreach (Trace trace in _traces)
        {
            Measure measure = Measure.All[trace.Measure];
            double fading = 1 - ((double)(sign.LastSeen - trace.Time) / Memory);

            // A weak sign beside an attack is not made rare by it.
            float excess = (float)((Math.Min(trace.Rarity, rarity) - ordinary) * Math.Max(0, fading)
                * (trace.Peer == PeerOf(sign) ? 1 : OtherPeerWeight));
            if (measure.Evidence != sign.Measure.Evidence)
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

    private static ulong PeerOf(Sign sign) =>
        Fingerprint.Of(sign.Measure.IsOfResponder ? sign.Sample.Source : sign.Sample.Destination);

    private static double Update(Span<float> state, float excess)
    {
        Span<float> ratios = stackalloc float[Thetas.Length];
        for (int i = 0; i < ratios.Length; i++)
            ratios[i] = (Thetas[i] * excess) + MathF.Log(1 - Thetas[i]);
        return MixtureRecursion.Update(state, ratios);
    }

    private struct Trace : IArchived
    {
        public ulong Sign, Peer;
        public long Time;
        public float Rarity;
        public byte Measure;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Sign);
            archive.Value(ref Peer);
            archive.Value(ref Time);
            archive.Value(ref Rarity);
            archive.Value(ref Measure);
        }
    }
}
