using FlowGuard.Statistics;
using FlowGuard.Statistics.Probing;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Benchmarks.Papers;

/// <summary>
/// Cohen and Zhao: the cost that 20 Poisson processes run up until the abnormal ones are found, one probe at a time.
/// </summary>
internal static class ProbingExperiment
{
    private const int Processes = 20, Runs = 5000;
    private const double Rise = 1.5, Prior = 0.5, FalseAlarm = 1e-3, Miss = 1e-6;

    public static IEnumerable<Figure> Run() =>
    [
        new("probing_cost_ratio", "Cost of closed-loop over open-loop probing",
            Cost(ProbingPolicy.ClosedLoop) / Cost(ProbingPolicy.OpenLoop), "0.6 to 0.7", "0.59"),
    ];

    private static double Cost(ProbingPolicy policy)
    {
        Random states = new(5), random = new(6);
        double cost = 0, logRise = Math.Log(Rise);
        List<int> chosen = [];
        for (int run = 0; run < Runs; run++)
        {
            var scheduler = new ProbeScheduler<int>(policy, budget: 1);
            bool[] abnormal = new bool[Processes];
            for (int process = 0; process < Processes; process++)
            {
                double rate = Rate(process);
                abnormal[process] = states.NextDouble() < Prior;
                scheduler.Add(process, rate, Prior,
                    new Sprt(FalseAlarm, Miss, rate * (Rise - 1 - logRise), rate * ((Rise * logRise) - Rise + 1)));
            }

            for (int round = 1; scheduler.Suspects.Count > 0; round++)
            {
                scheduler.Choose(chosen);
                int process = chosen[0], count = Poisson.Sample(random, Rate(process) * (abnormal[process] ? Rise : 1));
                Verdict verdict = scheduler.Observe(process, (count * logRise) - (Rate(process) * (Rise - 1)));
                cost += verdict != Verdict.Undecided && abnormal[process] ? round * Rate(process) : 0;
            }
        }

        return cost / Runs;
    }

    private static double Rate(int process) => process < Processes / 2 ? 10 : 20;
}
