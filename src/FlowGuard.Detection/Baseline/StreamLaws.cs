using System.Collections;
using FlowGuard.Detection.Streams;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// The laws of one service's streams, and the robust Hoeffding test against them (Zhang and Paschalidis, equation 24). A law is
/// two Markov chains, one of types and one of patterns, whose statistics add up. The candidates are sampled windows, of which
/// set cover keeps those few that explain the others.
/// </summary>
internal sealed class StreamLaws
{
    /// <summary>
    /// A window fits a law below this 2nD: the weak-convergence threshold at 1% for two chains that visit three symbols each,
    /// as a short window's do.
    /// </summary>
    public static readonly double Threshold = 2 * Thresholds.ClosedForm(HoeffdingTest.Markov, 3, 0.01);

    private const int MostLaws = 6;

    // The pooled law counts for this many transitions out of each symbol, against those of one window.
    private const double PooledWeight = 2;

    // With a busy service's full counts, a handful of odd connections would outscore most attacks.
    private const double MostPooledTransitions = 100, Smoothing = 0.02;

    private readonly ShapeAlphabet _alphabet;
    private readonly List<(Law Types, Law Patterns)> _laws = [];

    public StreamLaws(IReadOnlyList<SymbolWindow> sample, ShapeAlphabet alphabet)
    {
        _alphabet = alphabet;
        (ShortPath Types, ShortPath Patterns)[] paths = [.. sample.Select(window => window.Spell(alphabet))];
        (Law Types, Law Patterns) pooled =
            (Pool(paths.Select(path => path.Types), ShapeAlphabet.Size),
                Pool(paths.Select(path => path.Patterns), Symbol.Patterns));
        _laws.Add(pooled);

        double[] own = [.. paths.Select(path => path.Types.OwnLogLikelihood() + path.Patterns.OwnLogLikelihood())];
        List<(Law, Law)> candidates =
            [.. paths.Select(path =>
                (pooled.Types.Around(path.Types, PooledWeight), pooled.Patterns.Around(path.Patterns, PooledWeight)))];
        bool[] isOdd = [.. paths.Select((_, window) => !Covers(pooled, window))];

        // A window does not vouch for itself, so that one odd stream does not become a law.
        List<BitArray> covered =
        [
            .. candidates.Select((law, origin) =>
                new BitArray([.. isOdd.Select((odd, window) => odd && window != origin && Covers(law, window))])),
        ];
        _laws.AddRange(SetCover.Greedy(covered, [.. covered.Select(_ => 1.0)], MostLaws).Select(picked => candidates[picked]));

        bool Covers((Law, Law) law, int window) =>
            2 * (own[window] - LogLikelihood(paths[window].Types, paths[window].Patterns, law)) <= Threshold;
    }

    public int Count => _laws.Count;

    /// <summary>
    /// A window's least 2nD over these laws and those of some earlier windows, or any value under the threshold.
    /// </summary>
    public double Statistic(in SymbolWindow window, ReadOnlySpan<PastWindow> past, uint service)
    {
        (ShortPath types, ShortPath patterns) = window.Spell(_alphabet);
        double own = types.OwnLogLikelihood() + patterns.OwnLogLikelihood(), least = double.PositiveInfinity;
        for (int i = 0; i < _laws.Count && least > Threshold; i++)
            least = Math.Min(least, 2 * (own - LogLikelihood(types, patterns, _laws[i])));

        for (int i = 0; i < past.Length && least > Threshold; i++)
        {
            if (past[i].Service != service)
                continue;
            (ShortPath pastTypes, ShortPath pastPatterns) = past[i].Window.Spell(_alphabet);
            least = Math.Min(least, 2 * (own - Math.Log(types.Likelihood(pastTypes, _laws[0].Types, PooledWeight)
                * patterns.Likelihood(pastPatterns, _laws[0].Patterns, PooledWeight))));
        }

        return Math.Max(0, least);
    }

    private static double LogLikelihood(in ShortPath types, in ShortPath patterns, (Law Types, Law Patterns) law) =>
        types.LogLikelihood(law.Types) + patterns.LogLikelihood(law.Patterns);

    // A symbol that the service has hardly had is taken to be followed as any other is, so each row leans on the shares.
    private static Law Pool(IEnumerable<ShortPath> paths, int symbols)
    {
        TransitionCounts counts = new(symbols), capped = new(symbols), own = new(symbols);
        (double Most, double Next)[] ofOnePath = new (double, double)[symbols * symbols];
        foreach (ShortPath path in paths)
        {
            own.Clear();
            path.AddTo(own);

            // No window has a transition counted more often than some other window has it, so one odd stream is left out.
            for (int cell = 0; cell < ofOnePath.Length; cell++)
            {
                if (own.Cells[cell] == 0)
                    continue;
                double lesser = Math.Min(own.Cells[cell], ofOnePath[cell].Most);
                counts.Add(cell / symbols, cell % symbols, lesser + Math.Max(0, lesser - ofOnePath[cell].Next));
                ofOnePath[cell] = (Math.Max(own.Cells[cell], ofOnePath[cell].Most), Math.Max(lesser, ofOnePath[cell].Next));
            }
        }

        capped.Add(counts, MostPooledTransitions / Math.Max(MostPooledTransitions, counts.Total));
        for (int cell = 0; cell < symbols * symbols; cell++)
            capped.Add(cell / symbols, cell % symbols, counts.Arrivals(cell % symbols) / Math.Max(1, counts.Total));
        return Law.WithPrior(capped, Smoothing);
    }
}
