using System.Collections;
using FlowGuard.Detection.Streams;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// The laws of one service's conversations, and the robust Hoeffding test against them (Zhang and Paschalidis, equation 24).
/// The statistics of a law's two chains add up.
/// </summary>
/// <param name="mixture">The laws. The first is the pooled one, which a host's own windows lean on.</param>
/// <param name="alphabet">Their alphabet.</param>
/// <param name="widening">How far beyond the weak-convergence threshold held-out windows have gone.</param>
internal sealed class StreamLaws(LawMixture mixture, ShapeAlphabet alphabet, float widening)
{
    /// <summary>The share of clean windows that is meant to fit no law.</summary>
    public const double FalseAlarms = 0.01;

    private const int MostLaws = 6;

    // The divergence from the past of a host that has none.
    private const float NothingAlike = 1.5f;

    // The pooled law counts for this many transitions out of each symbol, against those of one window.
    private const double PooledWeight = 2;

    // With a busy service's full counts, a handful of odd connections would outscore most attacks.
    private const double MostPooledTransitions = 100, Smoothing = 0.02;

    // The weak-convergence threshold for 2nD, by a window's degrees of freedom.
    private static readonly double[] Limits =
        [.. Enumerable.Range(0, 2 * SymbolWindow.Capacity).Select(degrees => Thresholds.ClosedForm(degrees, FalseAlarms))];

    public float Widening { get; set; } = widening;

    public LawMixture Mixture => mixture;

    /// <summary>The candidates are the sampled windows, of which set cover keeps the few that explain the others.</summary>
    public static StreamLaws Learn(IReadOnlyList<SymbolWindow> sample, ShapeAlphabet alphabet, float widening = 1)
    {
        Spelling[] windows = [.. sample.Select(window => window.Spell(alphabet))];
        var pooled = new StreamLaw(
            Pool(windows.Select(window => window.Types), ShapeAlphabet.Size),
            Pool(windows.Select(window => window.Patterns), Symbol.Patterns));
        double[] least = [.. windows.Select(window => window.OwnLogLikelihood() - (Limits[window.DegreesOfFreedom()] / 2))];
        bool[] isOdd = [.. windows.Select((window, i) => window.LogLikelihood(pooled) < least[i])];

        // A window does not vouch for itself, so that one odd stream does not become a law.
        List<BitArray> covered =
        [
            .. windows.Select((origin, own) => new BitArray(
                [.. windows.Select((each, i) =>
                    isOdd[i] && i != own && each.LogLikelihood(origin, pooled, PooledWeight) >= least[i])])),
        ];
        List<int> picked = [.. SetCover.Greedy(covered, [.. covered.Select(_ => 1.0)], MostLaws)];
        var mixture = new LawMixture(
            [pooled, .. picked.Select(origin => pooled.Around(windows[origin], PooledWeight))],
            [1 + isOdd.Count(odd => !odd), .. picked.Select(origin => 1.0 + covered[origin].Cast<bool>().Count(bit => bit))]);
        return new StreamLaws(mixture, alphabet, widening);
    }

    /// <summary>Tests a window against these laws, and against those of a host's earlier windows on the service.</summary>
    /// <param name="window">The window.</param>
    /// <param name="past">The host's windows, on any service.</param>
    /// <param name="service">The code of this one.</param>
    /// <param name="stopsOnceItFits">Whether any divergence under the threshold will do.</param>
    public WindowFit Fit(in SymbolWindow window, ReadOnlySpan<PastWindow> past, uint service, bool stopsOnceItFits = false)
    {
        if (window.Length < 2)
            return new WindowFit(0, NothingAlike);
        Spelling spelling = window.Spell(alphabet);
        double own = spelling.OwnLogLikelihood(), limit = Widening * Limits[spelling.DegreesOfFreedom()] / 2;
        double enough = stopsOnceItFits ? own - limit : double.PositiveInfinity;
        double best = spelling.LogLikelihood(mixture.Laws[0]);
        for (int i = 1; i < mixture.Laws.Count && best < enough; i++)
            best = Math.Max(best, spelling.LogLikelihood(mixture.Laws[i]));
        double habit = best < enough ? BestOf(spelling, past, service) : double.NegativeInfinity;
        return new WindowFit(
            (float)(Math.Max(0, own - Math.Max(best, habit)) / limit),
            (float)Math.Clamp(Widening * (own - habit) / limit, 0, NothingAlike));
    }

    /// <summary>Whether a window fits the law of one of a host's earlier ones on the service.</summary>
    public bool IsLikeOneOf(in SymbolWindow window, ReadOnlySpan<PastWindow> past, uint service)
    {
        Spelling spelling = window.Spell(alphabet);
        return 2 * (spelling.OwnLogLikelihood() - BestOf(spelling, past, service)) <= Limits[spelling.DegreesOfFreedom()];
    }

    private double BestOf(in Spelling window, ReadOnlySpan<PastWindow> past, uint service)
    {
        double best = double.NegativeInfinity;
        foreach (ref readonly PastWindow each in past)
        {
            if (each.Service == service)
                best = Math.Max(best, window.LogLikelihood(each.Window.Spell(alphabet), mixture.Laws[0], PooledWeight));
        }

        return best;
    }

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

/// <summary>How well a window fits.</summary>
/// <param name="Divergence">See <see cref="Input.Divergence"/>.</param>
/// <param name="OwnDivergence">See <see cref="Input.OwnDivergence"/>.</param>
internal readonly record struct WindowFit(float Divergence, float OwnDivergence);
