using FlowGuard.Detection.Streams;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Fitting.Models;

/// <summary>Fits a mixture of Markov laws to windows, by expectation and maximisation.</summary>
internal static class LawFit
{
    private const int Rounds = 12;

    // Each row of a law leans on the law's own frequencies, and those on all the windows', by this share of its symbols.
    private const double RowPrior = 0.1, SharePrior = 0.08;

    // Real streams are not Markov, so a window counts for no more than this many symbols in choosing its law.
    private const double MostSymbols = 8;

    public static LawMixture Of(IReadOnlyList<(SymbolWindow Window, double Weight)> windows, int laws, ShapeAlphabet alphabet,
        int seed)
    {
        Path[] paths = [.. windows.Select(each => new Path(each.Window, each.Weight, alphabet))];
        laws = Math.Min(laws, paths.Length);
        var all = new Counts();
        Array.ForEach(paths, path => all.Add(path, path.Weight));
        List<StreamLaw> fitted = Seeds(paths, laws, all, new Random(seed));
        List<double> weights = fitted.ConvertAll(_ => 1.0);
        for (int round = 0; round < Rounds; round++)
        {
            List<Counts> counts = fitted.ConvertAll(_ => new Counts());
            double[] shares = new double[fitted.Count];
            foreach (Path path in paths)
            {
                for (int law = 0; law < shares.Length; law++)
                    shares[law] = Math.Log(weights[law])
                        + (path.LogLikelihood(fitted[law]) * Math.Min(1, MostSymbols / path.Types.Length));
                double total = Statistics.LogDomain.Sum(shares);
                for (int law = 0; law < shares.Length; law++)
                    counts[law].Add(path, path.Weight * Math.Exp(shares[law] - total));
            }

            counts.RemoveAll(each => each.Weight <= 0);
            fitted = counts.ConvertAll(each => each.ToLaw(all));
            weights = counts.ConvertAll(each => each.Weight);
        }

        return new LawMixture(fitted, weights);
    }

    // As in k-means++: each next law starts from a window that those so far explain badly.
    private static List<StreamLaw> Seeds(Path[] paths, int laws, Counts all, Random random)
    {
        List<StreamLaw> seeds = [];
        double[] costs = Array.ConvertAll(paths, _ => 10.0);
        while (seeds.Count < laws)
        {
            double left = random.NextDouble() * paths.Select((path, i) => path.Weight * costs[i] * costs[i]).Sum();
            int chosen = 0;
            while (chosen < paths.Length - 1 && (left -= paths[chosen].Weight * costs[chosen] * costs[chosen]) > 0)
                chosen++;
            var own = new Counts();
            own.Add(paths[chosen], 1);
            seeds.Add(own.ToLaw(all));
            for (int i = 0; i < paths.Length; i++)
                costs[i] = Math.Min(costs[i], -paths[i].LogLikelihood(seeds[^1]) / paths[i].Types.Length);
        }

        return seeds;
    }

    // A window's symbols, as LawMixture.Predict takes them: a stream's first has no pattern.
    private sealed class Path(SymbolWindow window, double weight, ShapeAlphabet alphabet)
    {
        public int[] Types { get; } = [.. Enumerable.Range(0, window.Length).Select(i => alphabet.TypeOf(window[i].Shape))];

        public int[] Patterns { get; } =
            [.. Enumerable.Range(0, window.Length).Skip(window.Added <= SymbolWindow.Capacity ? 1 : 0)
                .Select(i => window[i].Pattern)];

        public double Weight => weight;

        public double LogLikelihood(StreamLaw law) => LogLikelihood(Types, law.Types) + LogLikelihood(Patterns, law.Patterns);

        private static double LogLikelihood(int[] symbols, Law law)
        {
            double sum = 0;
            for (int i = 0; i < symbols.Length; i++)
                sum += i == 0 ? law.LogShares[symbols[0]] : law.LogTransitions[(symbols[i - 1] * law.Symbols) + symbols[i]];
            return sum;
        }
    }

    private sealed class Counts
    {
        private readonly Chain _types = new(ShapeAlphabet.Size), _patterns = new(Symbol.Patterns);

        public double Weight { get; private set; }

        public void Add(Path path, double weight)
        {
            const double Negligible = 1e-9;
            if (weight < Negligible * path.Weight)
                return;
            Weight += weight;
            _types.Add(path.Types, weight);
            _patterns.Add(path.Patterns, weight);
        }

        public StreamLaw ToLaw(Counts all) => new(_types.ToLaw(all._types), _patterns.ToLaw(all._patterns));
    }

    private sealed class Chain(int symbols)
    {
        private readonly double[] _transitions = new double[symbols * symbols], _shares = new double[symbols];

        public void Add(int[] path, double weight)
        {
            weight /= Math.Sqrt(Math.Max(1, path.Length));
            for (int i = 0; i < path.Length; i++)
            {
                _shares[path[i]] += weight;
                if (i > 0)
                    _transitions[(path[i - 1] * symbols) + path[i]] += weight;
            }
        }

        public Law ToLaw(Chain all)
        {
            double total = Math.Max(_shares.Sum(), 1e-300), ofAll = Math.Max(all._shares.Sum(), 1e-300);
            double[] shares = [.. _shares.Select((count, i) =>
                (count / total) + (SharePrior * ((all._shares[i] / ofAll) + (1.0 / symbols)) / 2))];
            Law.Normalise(shares);
            double[] transitions =
                [.. _transitions.Select((count, cell) => (count / total) + (RowPrior * shares[cell % symbols]))];
            for (int row = 0; row < symbols; row++)
                Law.Normalise(transitions.AsSpan(row * symbols, symbols));
            return new Law(transitions, shares);
        }
    }
}
