using FlowGuard.Statistics.Probing;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Statistics.Tests.Probing;

public sealed class ProbeSchedulerTests
{
    [Fact]
    public void The_most_urgent_is_probed_and_the_others_are_explored_at_powers_of_zeta()
    {
        ProbeScheduler<int> scheduler = WithCosts(ProbingPolicy.ClosedLoop, 1, [1, 1, 1, 1, 1, 9]);
        int[] probed = [.. Enumerable.Range(0, 16).Select(_ => Choose(scheduler).Single())];

        // ⌈1.7^ℓ⌉ is 2, 3, 5, 9 and 15.
        Assert.Equal([5, 0, 1, 5, 2, 5, 5, 5, 3, 5, 5, 5, 5, 5, 4, 5], probed);
    }

    [Fact]
    public void The_budget_goes_to_the_costliest() =>
        Assert.Equal([1, 3], Choose(WithCosts(ProbingPolicy.ClosedLoop, 2, [1, 9, 2, 5])));

    [Theory]
    [InlineData(ProbingPolicy.ClosedLoop, 1)]
    [InlineData(ProbingPolicy.OpenLoop, 0)]
    public void Only_the_closed_loop_leaves_a_suspect_that_looks_normal(ProbingPolicy policy, int next)
    {
        ProbeScheduler<int> scheduler = WithCosts(policy, 1, [2, 1]);
        Assert.Equal(Verdict.Undecided, scheduler.Observe(0, -4));
        Assert.Equal([next], Choose(scheduler));
    }

    [Fact]
    public void No_suspect_starves()
    {
        ProbeScheduler<int> scheduler = WithCosts(ProbingPolicy.ClosedLoop, 1, [9, 0]);
        Assert.All(Enumerable.Range(0, 3000).Select(_ => Choose(scheduler)[0]).Chunk(150), probed => Assert.Contains(1, probed));
    }

    [Theory]
    [InlineData(1, 0.7)]
    [InlineData(3, 0.8)]
    public void The_closed_loop_costs_less(int budget, double most) =>
        Assert.InRange(Cost(ProbingPolicy.ClosedLoop, budget) / Cost(ProbingPolicy.OpenLoop, budget), 0.4, most);

    [Fact]
    public void A_loaded_scheduler_goes_on_as_the_saved_one()
    {
        var random = new Random(1);
        ProbeScheduler<int> saved = WithCosts(ProbingPolicy.ClosedLoop, 2, [3, 1, 4, 1, 5, 9]);
        while (saved.Suspects.Count > 0)
        {
            var loaded = new ProbeScheduler<int>(ProbingPolicy.ClosedLoop, 2);
            SavedState.Copy(writer => saved.Save(writer, (to, key) => to.Write(key)), reader =>
                loaded.Load(reader, from => from.ReadInt32()));
            List<int> chosen = Choose(saved);
            Assert.Equal(chosen, Choose(loaded));
            double ratio = Normal.Sample(random, 0, 3);
            Assert.All(chosen, key => Assert.Equal(saved.Observe(key, ratio), loaded.Observe(key, ratio)));
        }
    }

    private static ProbeScheduler<int> WithCosts(ProbingPolicy policy, int budget, double[] costs)
    {
        var scheduler = new ProbeScheduler<int>(policy, budget);
        for (int key = 0; key < costs.Length; key++)
            scheduler.Add(key, costs[key], prior: 0.5, new Sprt(1e-3, 1e-6, 1.125, 1.125));
        return scheduler;
    }

    private static List<int> Choose(ProbeScheduler<int> scheduler)
    {
        List<int> chosen = [];
        scheduler.Choose(chosen);
        return chosen;
    }

    // The rounds that the abnormal ones, which have odd keys, wait for their verdict.
    private static double Cost(ProbingPolicy policy, int budget)
    {
        var random = new Random(1);
        double cost = 0;
        for (int run = 0; run < 50; run++)
        {
            ProbeScheduler<int> scheduler = WithCosts(policy, budget, [.. Enumerable.Repeat(1.0, 20)]);
            while (scheduler.Suspects.Count > 0)
            {
                cost += scheduler.Suspects.Count(suspect => suspect.Key % 2 == 1);
                Choose(scheduler)
                    .ForEach(key => scheduler.Observe(key, Normal.Sample(random, key % 2 == 1 ? 1.125 : -1.125, 1.5)));
            }
        }

        return cost;
    }
}
