using FlowGuard.Benchmarks.Papers.Models;
using FlowGuard.Statistics.BayesianHmm;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Benchmarks.Papers;

/// <summary>
/// James, Ford and Molloy: whether the filter keeps its bound on false alarms, for changes drawn from its prior.
/// </summary>
internal static class HmmExperiment
{
    private const double ChangeRate = 0.01, Bound = 0.05;
    private const int Runs = 20_000;

    // The means of a cycle of two phases, and of the cycle of three that replaces it.
    private static readonly double[] Before = [0, 1], After = [0.5, 1.5, -0.5];

    public static IEnumerable<Figure> Run()
    {
        var random = new Random(3);
        ChangeModel periodic = ChangeModel.Periodic(Before.Length, After.Length), moving = MovingTarget.Following(Ring.Chain);
        return
        [
            .. Measure("periodic", "Period 2 to period 3", random, () =>
            {
                var filter = new ChangeFilter(periodic, ChangeRate, Bound);
                int step = -1, phase = random.Next(After.Length);
                return changed =>
                {
                    step++;
                    double value =
                        Normal.Sample(random, changed ? After[(step + phase) % After.Length] : Before[step % Before.Length], 1);
                    return filter.Observe(LogLikelihoods(Before, value), LogLikelihoods(After, value));
                };
            }),
            .. Measure("moving", "Moving target on the ring", random, () =>
            {
                (var filter, var ring) = (new ChangeFilter(moving, ChangeRate, Bound), new Ring(random));
                return changed => filter.Observe([0], ring.Next(changed));
            }),
        ];
    }

    private static double[] LogLikelihoods(double[] means, double value) =>
        Array.ConvertAll(means, mean => Normal.PDFLn(mean, 1, value));

    private static Figure[] Measure(string key, string title, Random random, Func<Func<bool, bool>> start)
    {
        List<int> delays = [];
        for (int run = 0; run < Runs; run++)
        {
            Func<bool, bool> step = start();
            int age = 1 - Geometric.Sample(random, ChangeRate);
            while (!step(age >= 0))
                age++;
            delays.Add(age);
        }

        return
        [
            new($"hmm_{key}_pfa", $"{title}: alarms before the change; ρ=0.01, h=0.05",
                delays.Average(delay => delay < 0 ? 1 : 0), "<= 0.05"),
            new($"hmm_{key}_delay", "Delay of the other alarms", delays.Where(delay => delay >= 0).Average()),
        ];
    }
}
