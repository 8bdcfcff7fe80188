using FlowGuard.Benchmarks.Papers.Models;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Benchmarks.Papers;

/// <summary>Zhang and Paschalidis: the error rates of the thresholds, over random chains.</summary>
internal static class HoeffdingExperiment
{
    private const HoeffdingTest Markov = HoeffdingTest.Markov;

    public static IEnumerable<Figure> Run()
    {
        const double Target = 0.01, RobustTarget = 0.001;
        var random = new Random(1);
        double[] four = Windows(4, 50, changed: false, random), six = Windows(6, 100, changed: false, random);
        double forFour = Thresholds.ClosedForm(Markov, 4, Target), forSix = Thresholds.ClosedForm(Markov, 6, Target);
        yield return new("hoeffding_n4_fpr", "False alarms; N=4, n=50, target 0.01", Rate(four, forFour), "0.011", "0.012");
        yield return new(
            "hoeffding_n4_sanov_fpr", "The same by Sanov's threshold", Rate(four, Thresholds.Sanov(Target)), "0.752", "0.756");
        double[] other = Windows(4, 50, changed: true, random);
        yield return new("hoeffding_n4_detection", "Windows of another chain that alarm", Rate(other, forFour), "0.965", "0.915");
        yield return new("hoeffding_n6_fpr", "False alarms; N=6, n=100, target 0.01", Rate(six, forSix), "0.008", "0.016");

        const int Sets = 10, Laws = 6, WindowsInSet = 6000, Draws = 50_000;
        double paper = 0, safe = 0;
        for (int set = 0; set < Sets; set++)
        {
            Law[] laws = [.. Enumerable.Range(0, Laws).Select(_ => RandomLaw(4, random))];
            double[] clean =
            [
                .. Enumerable.Range(0, WindowsInSet)
                    .Select(i => new Divergence(laws[i % Laws].Sample(1000, random), Markov).FromNearest(laws).Statistic),
            ];
            paper += Rate(clean, Thresholds.RobustPaper(laws, RobustTarget, Draws, random)) / Sets;
            safe += Rate(clean, Thresholds.RobustSafe(laws, RobustTarget, Draws, random)) / Sets;
        }

        yield return new("robust_paper_fpr", "False alarms by Algorithm 2; six laws, target 0.001", paper, Reference: "0.28");
        yield return new("robust_safe_fpr", "The same by the largest single-law threshold", safe, Reference: "0.0006");
    }

    private static double[] Windows(int symbols, int length, bool changed, Random random) =>
    [
        .. Enumerable.Range(0, 20_000).SelectMany(_ =>
        {
            Law law = RandomLaw(symbols, random), source = changed ? RandomLaw(symbols, random) : law;
            return Enumerable.Range(0, 10).Select(_ => new Divergence(source.Sample(length, random), Markov).From(law));
        }),
    ];

    private static Law RandomLaw(int symbols, Random random) => KnownChain.LawOf(
    [
        .. Enumerable.Range(0, symbols * symbols).Select(_ => random.NextDouble()).Chunk(symbols)
            .SelectMany(row => row.Select(weight => weight / row.Sum())),
    ]);

    private static double Rate(double[] statistics, double threshold) => statistics.Average(value => value > threshold ? 1 : 0);
}
