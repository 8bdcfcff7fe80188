using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// Turns a flagged window into flows and hosts (Zhang and Paschalidis, section V-D). Each sampled flow whose symbol, or pair
/// of symbols, is in excess of the law is weighted by its part in the divergence.
/// </summary>
internal sealed class Refinement
{
    private const int MostSamples = 5, MostTallies = 5;

    // A host or service stands out where it has this share of the excess.
    private const double Standout = 0.6;

    // Ordinary flows from before the onset carry less than this share.
    private const double OnsetShare = 0.03;
    private readonly SlidingWindow _window;
    private readonly Verdict _verdict;
    private readonly List<Suspect> _suspects = [];
    private readonly double _excess;
    private readonly Address? _source;

    public Refinement(SlidingWindow window, WindowBaseline baseline, Verdict verdict)
    {
        (_window, _verdict) = (window, verdict);
        foreach (Hop hop in window.Hops)
        {
            for (int i = 0; i < hop.Samples.Length; i++)
            {
                FlowCode code = hop.CodeOf(i);
                if (verdict.Source is not null && code.SourceKey != verdict.Source.Key)
                    continue;
                int symbol = baseline.Alphabet.SymbolOf(code);
                double weight = Weight(baseline.Alphabet.SymbolOf(hop.WindowSample.Pairs[2 * i]), symbol);
                bool extreme = code.Size > baseline.LargeSize || code.Duration > baseline.LongDuration;
                double represents = (double)hop.Flows / hop.Samples.Length;
                if (weight > 0)
                    _suspects.Add(new Suspect(hop, i, symbol, weight * represents, represents, extreme));
            }
        }

        _excess = _suspects.Sum(suspect => suspect.Weight);
        _source = StandingOut(flow => flow.Source);
    }

    /// <summary>The <see cref="FlowCode.SourceKey"/> of the source that stands out, if one does.</summary>
    public int? SourceKey => _source is null ? null : _suspects.Find(suspect => suspect.Flow.Source == _source)!.Code.SourceKey;

    /// <summary>The time by which the first part of the evidence had come.</summary>
    public long Onset()
    {
        List<Suspect> inOrder = _suspects.FindAll(suspect => suspect.Flow.Source == (_source ?? suspect.Flow.Source));
        inOrder.Sort((a, b) => a.Flow.Start.CompareTo(b.Flow.Start));
        double left = OnsetShare * _excess;
        return inOrder.Find(suspect => (left -= suspect.Weight) <= 0)?.Flow.Start ?? _window.Hops[0].WindowSample.Start;
    }

    /// <param name="detector">The test's name.</param>
    /// <param name="verdict">Its result.</param>
    /// <param name="onset">The estimated onset.</param>
    /// <param name="usualRate">The flows a second before it; 0 where unknown.</param>
    public Finding ToFinding(string detector, Verdict verdict, long onset, double usualRate)
    {
        Address? source = _source, destination = StandingOut(flow => flow.Destination);
        (byte Protocol, ushort Port)? service = StandingOut(flow => (flow.Protocol, flow.DestinationPort));
        int symbol = _suspects.GroupBy(suspect => suspect.Symbol).MaxBy(group => group.Sum(suspect => suspect.Weight))?.Key ?? 0;
        List<Suspect> typical = _suspects.FindAll(suspect => suspect.Symbol == symbol);
        double observed = Math.Round(typical.Sum(suspect => suspect.Represents));
        double usual = _verdict.Law.Shares[symbol] * (_verdict.Source?.Share ?? 1)
            * (usualRate > 0 ? usualRate * _window.Length / EventTime.Second : _window.Flows - observed);
        string who = (source, destination) switch
        {
            (not null, not null) => $", mostly from {source} to {destination}",
            (not null, null) => $", mostly from {source}",
            (null, not null) => $", mostly to {destination}",
            _ => ", spread over many hosts",
        };
        bool mix = _verdict.Test == HoeffdingTest.ModelFree;
        return new Finding
        {
            Detector = detector,
            Kind = KindOf(source, destination, service is not null),
            Onset = onset,
            Message = $"The {(mix ? "mix" : "order")} of traffic changed: about {Words.Count(observed)} "
                + $"{FlowWords.Describe(typical.ConvertAll(suspect => suspect.Code))} {(mix ? "" : "out of their usual order ")}"
                + $"in {Words.Span(_window.Length)}{who}; usually about {Words.Count(usual)} of that type",
            Statistic = verdict.Statistic,
            Threshold = verdict.Threshold,
            Observed = observed,
            Usual = usual,
            Unit = "flows",
            Hosts = [.. new[] { source, destination }.OfType<Address>().Distinct()],
            Source = source,
            Destination = destination,
            Protocol = StandingOut(flow => flow.Protocol) is > 0 and byte protocol ? protocol : null,
            Port = service?.Port > 0 ? service.Value.Port : null,
            Peers = Tallies(flow => (source is null && destination is not null ? flow.Source : flow.Destination).ToString()),
            Services = Tallies(flow => Words.Service(flow.Protocol, flow.DestinationPort)),
            Samples =
            [
                .. _suspects.Where(suspect => suspect.Flow.Source == (source ?? suspect.Flow.Source))
                    .OrderByDescending(suspect => suspect.Weight * (suspect.Extreme ? 2 : 1)).Take(MostSamples)
                    .Select(suspect => suspect.Flow),
            ],
        };
    }

    // A count c against an expected e adds c·log(c/e) - (c - e) to nD; this is the part of each of its flows.
    private double Weight(int from, int to)
    {
        TransitionCounts counts = _verdict.Counts;
        int cell = (from * counts.Symbols) + to;
        double ratio = _verdict.Test == HoeffdingTest.ModelFree
            ? counts.Arrivals(to) / (counts.Total * _verdict.Law.Shares[to])
            : counts.Cells[cell] / (counts.Departures(from) * _verdict.Law.Transitions[cell]);
        return ratio > 1 ? Math.Log(ratio) - 1 + (1 / ratio) : 0;
    }

    private AnomalyKind KindOf(Address? source, Address? destination, bool oneService)
    {
        if (_suspects.Sum(suspect => suspect.Code.Unanswered ? suspect.Weight : 0) < Standout * _excess)
            return AnomalyKind.TrafficMix;
        return (source, destination) switch
        {
            (not null, not null) when !oneService => AnomalyKind.PortScan,
            (_, not null) => AnomalyKind.Flood,
            (not null, null) => AnomalyKind.HostScan,
            _ => AnomalyKind.TrafficMix,
        };
    }

    // A weighted majority vote (Boyer and Moore), and a count to confirm it.
    private T? StandingOut<T>(Func<Flow, T> key)
        where T : struct, IEquatable<T>
    {
        (T leader, double lead) = (default, 0);
        foreach (Suspect suspect in _suspects)
        {
            lead += key(suspect.Flow).Equals(leader) ? suspect.Weight : -suspect.Weight;
            if (lead < 0)
                (leader, lead) = (key(suspect.Flow), -lead);
        }

        return _suspects.Sum(suspect => key(suspect.Flow).Equals(leader) ? suspect.Weight : 0) > Standout * _excess
            ? leader
            : null;
    }

    // One sampled flow says little about how many there were, so only what was seen twice is listed.
    private Tally[] Tallies(Func<Flow, string> name) =>
    [
        .. _suspects.GroupBy(suspect => name(suspect.Flow)).Where(group => group.Skip(1).Any())
            .OrderByDescending(group => group.Sum(suspect => suspect.Weight)).Take(MostTallies)
            .Select(group => new Tally(group.Key, (long)group.Sum(suspect => suspect.Represents))),
    ];

    private sealed record Suspect(Hop Hop, int Sample, int Symbol, double Weight, double Represents, bool Extreme)
    {
        public ref readonly Flow Flow => ref Hop.Samples[Sample];

        public FlowCode Code => Hop.CodeOf(Sample);
    }
}
