using FlowGuard.Benchmarks.Papers.Models;
using FlowGuard.Statistics.BayesianHmm;
using FlowGuard.Statistics.MovingAnomaly;
using FlowGuard.Statistics.Tests.MovingAnomaly;

namespace FlowGuard.Statistics.Tests.BayesianHmm;

public sealed class ChangeFilterTests
{
    private const double Never = 1e-100;
    private readonly Random _random = new(1);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_filter_equals_the_sum_over_all_paths_of_the_joined_chain(bool periodic)
    {
        const double Rho = 0.2;
        const int Before = 2, States = 5;
        ChangeModel model = periodic ? ChangeModel.Periodic(Before, 2, 1) : new(
            SmallNetwork.Chain(Before, _random), [0.3, 0.7], [new(0, 0, 0.4), new(0, 2, 0.6), new(1, 1, 1)],
                SmallNetwork.Chain(3, _random));
        var filter = new ChangeFilter(model, Rho, Never);
        double[][] logs = SmallNetwork.Ratios(5, States, _random);
        for (int steps = 1; steps <= logs.Length; steps++)
        {
            filter.Observe(logs[steps - 1].AsSpan(..Before), logs[steps - 1].AsSpan(Before..));
            (int[] Path, double Weight)[] all =
                [.. SmallNetwork.Paths(States, steps + 1).Where(path => path[0] < Before).Select(path => (path, Weight(path)))];
            (int[] Path, double Weight)[] changed = Array.FindAll(all, each => each.Path[^1] >= Before);
            double mass = changed.Sum(each => each.Weight);
            Assert.Equal(1 - (mass / all.Sum(each => each.Weight)), filter.NoChange, 1e-10);
            Assert.Equal(changed.Sum(each => each.Weight * each.Path.Count(state => state >= Before)) / mass, filter.Age, 1e-10);
            Assert.Equal(changed.Where(each => each.Path[^1] == Before).Sum(each => each.Weight) / mass, filter.After[0], 1e-10);
        }

        double Weight(int[] path) => path.Skip(1).Select((to, step) => Move(path[step], to) * Math.Exp(logs[step][to]))
            .Aggregate(model.Initial[path[0]], (product, factor) => product * factor);

        double Move(int from, int to) => (from < Before, to < Before) switch
        {
            (true, true) => (1 - Rho) * model.Before.Probability(from, to),
            (true, false) =>
                Rho * model.Entry.Where(edge => edge.From == from && edge.To == to - Before).Sum(edge => edge.Weight),
            (false, false) => model.After.Probability(from - Before, to - Before),
            _ => 0,
        };
    }

    [Fact]
    public void With_one_state_on_each_side_it_is_Shiryaevs_rule()
    {
        const double Rho = 0.02, Bound = 0.01;
        var filter = new ChangeFilter(ChangeModel.Periodic(1, 1), Rho, Bound);
        double changed = 0;
        int alarms = 0;
        foreach (double[] logs in SmallNetwork.Ratios(500, 2, _random))
        {
            double prior = changed + ((1 - changed) * Rho), after = prior * Math.Exp(logs[1]);
            changed = after / (after + ((1 - prior) * Math.Exp(logs[0])));
            bool alarm = 1 - changed <= Bound;
            Assert.Equal(alarm, filter.Observe([logs[0]], [logs[1]]));
            Assert.Equal(1 - changed, filter.NoChange, 1e-10);
            (changed, alarms) = alarm ? (0, alarms + 1) : (changed, alarms);
        }

        Assert.InRange(alarms, 5, 100);
    }

    [Fact]
    public void As_changes_grow_rare_the_moving_target_becomes_dynamic_Shiryaev_Roberts()
    {
        SparseChain chain = SmallNetwork.Chain(6, _random);
        var filter = new ChangeFilter(MovingTarget.Following(chain), 1e-12, Never);
        var roberts = new MovingAnomalyDetector(MovingAnomalyTest.ShiryaevRoberts, chain, Never);
        foreach (double[] ratios in SmallNetwork.Ratios(100, 6, _random, mean: -0.5))
        {
            filter.Observe([0], ratios);
            roberts.Observe(ratios);
            Assert.Equal(roberts.Statistic, filter.Statistic, 1e-7);
        }
    }

    [Fact]
    public void A_new_period_is_found_with_its_onset_and_phase()
    {
        double[] before = [0, 4], after = [8, 0, 4];
        var filter = new ChangeFilter(ChangeModel.Periodic(2, 3), 1e-3, 1e-12);
        double[] series = [.. Enumerable.Range(0, 40).Select(step => before[step % 2]), 8, 0, 4, 8];
        int alarm = Array.FindIndex(series, value => filter.Observe(Logs(before, value), Logs(after, value)));
        Assert.Equal(41, alarm);
        Assert.Equal(1, filter.After[1], 1e-6);

        // The last two values before the change fit both cycles.
        Assert.InRange(filter.Age, 2, 4);

        static double[] Logs(double[] means, double value) =>
            Array.ConvertAll(means, mean => -(value - mean) * (value - mean) / 2);
    }

    [Fact]
    public void Extreme_and_missing_observations_leave_it_finite()
    {
        double[] extremes = [double.NaN, double.NegativeInfinity, double.PositiveInfinity, -1e300, 700, 0];
        var filter = new ChangeFilter(ChangeModel.Periodic(2, 3), 0.01, 0.01);
        for (int step = 0; step < 2000; step++)
        {
            filter.Observe(_random.GetItems(extremes, 2), _random.GetItems(extremes, 3));
            Assert.True(double.IsFinite(filter.Statistic + filter.Age + filter.NoChange));
        }
    }

    [Fact]
    public void A_loaded_filter_goes_on_as_the_saved_one()
    {
        var saved = new ChangeFilter(ChangeModel.Periodic(2, 3), 0.01, 0.1);
        foreach (double[] logs in SmallNetwork.Ratios(60, 5, _random))
        {
            var loaded = new ChangeFilter(ChangeModel.Periodic(2, 3), 0.01, 0.1);
            SavedState.Copy(saved.Save, loaded.Load);
            Assert.Equal(saved.Observe(logs.AsSpan(..2), logs.AsSpan(2..)), loaded.Observe(logs.AsSpan(..2), logs.AsSpan(2..)));
            Assert.Equal((saved.Statistic, saved.Age), (loaded.Statistic, loaded.Age));
        }
    }
}
