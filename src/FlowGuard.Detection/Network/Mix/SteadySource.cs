using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// A source with a large and even share of the recent windows, and its own law. The model-free test is also run on its flows
/// alone, because a small change in one of several hosts is lost in the daily drift of them all.
/// </summary>
/// <param name="Key">Its <see cref="FlowCode.SourceKey"/>.</param>
/// <param name="Share">Its share of the flows.</param>
/// <param name="Law">The law of its flows in the recent windows.</param>
internal sealed record SteadySource(int Key, double Share, Law Law)
{
    // With fewer flows in a window, three standard deviations would let a host nearly double its pace.
    private const double FewestFlows = 16;

    // How far its D must pass the χ² threshold: about as far as a third of its flows turning into a type that it never had.
    private const double LeastDivergence = 0.5;

    public static List<SteadySource> Find(List<WindowSample> recent, IAlphabet alphabet)
    {
        WindowSample last = recent[^1];
        int[] keys = new int[last.Sampled];
        for (int i = 0; i < keys.Length; i++)
            keys[i] = last.Pairs[(2 * i) + 1].SourceKey;
        Array.Sort(keys);
        List<SteadySource> sources = [];
        for (int first = 0, next = 0; first < keys.Length; first = next)
        {
            while (next < keys.Length && keys[next] == keys[first])
                next++;
            if (next - first >= FewestFlows / 2 && Of(keys[first], recent, alphabet) is SteadySource source)
                sources.Add(source);
        }

        return sources;
    }

    /// <summary>
    /// The test of the one source that kept its share of a window and changed its flows, far more than any other did.
    /// </summary>
    public static Verdict? FindChanged(List<SteadySource> sources, SlidingWindow sliding, WindowBaseline baseline)
    {
        if (sources.Count == 0)
            return null;
        WindowSample window = sliding.Join();
        List<Verdict> verdicts = sources.ConvertAll(source => source.Judge(window, baseline));
        verdicts.Sort((a, b) => b.Divergence.CompareTo(a.Divergence));
        return verdicts is [{ IsOver: true, Source: SteadySource changed } top, ..]
            && ActivityFilter.HasShare(window, changed.Key, changed.Share)
            && (verdicts.Count == 1 || top.Divergence > 2 * verdicts[1].Divergence)
            ? top
            : null;
    }

    private static SteadySource? Of(int key, List<WindowSample> recent, IAlphabet alphabet)
    {
        double share = ActivityFilter.UsualShare(key, recent);
        if (share >= 0.5 || share * recent[^1].Sampled < FewestFlows
            || !recent.TrueForAll(window => ActivityFilter.HasShare(window, key, share)))
            return null;
        var counts = new TransitionCounts(alphabet.Size);
        recent.ForEach(window => counts.Add(window.CountFrom(key, alphabet)));

        // Half a flow for each symbol, spread over its pairs.
        return new SteadySource(key, share, Law.WithPrior(counts, 0.5 / alphabet.Size));
    }

    private Verdict Judge(WindowSample window, WindowBaseline baseline)
    {
        TransitionCounts counts = window.CountFrom(Key, baseline.Alphabet);
        double statistic = new Divergence(counts, HoeffdingTest.ModelFree).From(Law);
        return new Verdict(HoeffdingTest.ModelFree, counts, Law, statistic,
            baseline.SourceThreshold + (2 * counts.Total * LeastDivergence), this);
    }
}
