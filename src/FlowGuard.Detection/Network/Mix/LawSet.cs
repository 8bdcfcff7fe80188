using System.Collections;
using FlowGuard.Flows;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>The few laws that cover the past windows (Zhang and Paschalidis, section V-C), and how well they fit them.</summary>
internal sealed class LawSet
{
    private const int MostLaws = 24;

    // A law covers the windows that fit it as well as nine in ten fit their best candidate.
    private const double CoverLevel = 0.1;

    // A window this many times further from every candidate than the median window is an outlier, such as an attack.
    private const double OutlierFactor = 6;
    private const long Neighbourhood = 10 * EventTime.Minute;
    private readonly IReadOnlyList<WindowSample> _past;
    private readonly TransitionCounts[] _counts;
    private readonly TransitionCounts _rest;
    private readonly Divergence[,] _divergences;
    private readonly Func<TransitionCounts, Law> _estimate;
    private readonly List<int> _windows;
    private readonly Fit[] _fits;

    /// <param name="history">The past windows.</param>
    /// <param name="counts">The counts of each.</param>
    /// <param name="windows">The indices of those to learn from.</param>
    /// <param name="estimate">Turns counts into a law.</param>
    public LawSet(WindowHistory history, TransitionCounts[] counts, List<int> windows, Func<TransitionCounts, Law> estimate)
    {
        (_past, _counts, _estimate, _windows) = (history.Windows, counts, estimate, windows);
        _rest = new TransitionCounts(counts[0].Symbols);
        _divergences = new Divergence[counts.Length, Tests.Length];
        foreach (int window in windows)
        {
            foreach (HoeffdingTest test in Tests)
                _divergences[window, (int)test] = new Divergence(counts[window], test);
        }

        _fits = [.. CandidateLaw.From(history, windows).Select(FitOf)];
        BitArray ordinary = Within(test => Math.Max(Floor(test, 0.001), OutlierFactor * Median(HeldOut(test))), _fits);
        if (!ordinary.HasAllSet())
        {
            _windows = [.. windows.Where((_, place) => ordinary[place])];
            _fits = [.. CandidateLaw.From(history, _windows).Select(FitOf)];
        }

        double[] levels =
            [.. Tests.Select(test => HeldOutCalibration.Threshold(HeldOut(test), Floor(test, CoverLevel), CoverLevel))];
        BitArray[] covers = [.. _fits.Select(fit => Within(test => levels[(int)test], [fit]))];
        List<int> chosen = SetCover.Greedy(covers, [.. _fits.Select(fit => fit.Candidate.Cost)], MostLaws);
        if (chosen.Count == 0)
            chosen.Add(0);
        Descriptions = [.. chosen.Select(index => (_fits[index].Candidate.Name, Share(covers[index])))];
        _fits = [.. chosen.Select(index => _fits[index])];
        Laws = [.. _fits.Select(fit => fit.Law)];
    }

    public static HoeffdingTest[] Tests { get; } = [HoeffdingTest.Markov, HoeffdingTest.ModelFree];

    /// <summary>The one that covers the most windows first.</summary>
    public Law[] Laws { get; }

    /// <summary>When each law holds, and the share of the windows that it covers.</summary>
    public (string Name, double Share)[] Descriptions { get; }

    /// <summary>The statistic of each window against the nearest law, as that would be without the window.</summary>
    public double[] HeldOut(HoeffdingTest test) => Least(test, _fits);

    private static double Median(double[] values)
    {
        Array.Sort(values);
        return values[values.Length / 2];
    }

    private static double Share(BitArray cover) => cover.Cast<bool>().Count(covered => covered) / (double)cover.Length;

    private static double[] Least(HoeffdingTest test, Fit[] fits)
    {
        double[] least = [.. fits[0].Statistics[(int)test]];
        foreach (Fit fit in fits)
        {
            for (int i = 0; i < least.Length; i++)
                least[i] = Math.Min(least[i], fit.Statistics[(int)test][i]);
        }

        return least;
    }

    private double Floor(HoeffdingTest test, double beta) => Thresholds.ClosedForm(test, _counts[0].Symbols, beta);

    private BitArray Within(Func<HoeffdingTest, double> levelOf, Fit[] fits)
    {
        var within = new BitArray(_windows.Count, true);
        foreach (HoeffdingTest test in Tests)
        {
            (double level, double[] least) = (levelOf(test), Least(test, fits));
            for (int i = 0; i < least.Length; i++)
                within[i] &= least[i] <= level;
        }

        return within;
    }

    private Fit FitOf(CandidateLaw candidate)
    {
        var pooled = new TransitionCounts(_counts[0].Symbols);
        foreach (int member in candidate.Members)
            pooled.Add(_counts[member]);
        var fit = new Fit(candidate, _estimate(pooled), [new double[_windows.Count], new double[_windows.Count]]);
        for (int i = 0; i < _windows.Count; i++)
        {
            int place = candidate.Members.BinarySearch(_windows[i]);
            Law law = place < 0 ? fit.Law : Without(place, candidate.Members, pooled);
            foreach (HoeffdingTest test in Tests)
                fit.Statistics[(int)test][i] = _divergences[_windows[i], (int)test].From(law);
        }

        return fit;
    }

    // Its neighbours in time are held out with a window, up to half of the members,
    // lest one attack's windows vouch for each other.
    private Law Without(int place, List<int> members, TransitionCounts pooled)
    {
        _rest.Clear();
        _rest.Add(pooled);
        int reach = (members.Count - 1) / 4;
        for (int other = Math.Max(0, place - reach); other <= Math.Min(members.Count - 1, place + reach); other++)
        {
            if (Math.Abs(_past[members[other]].Start - _past[members[place]].Start) <= Neighbourhood)
                _rest.Add(_counts[members[other]], -1);
        }

        return _estimate(_rest);
    }

    private sealed record Fit(CandidateLaw Candidate, Law Law, double[][] Statistics);
}
