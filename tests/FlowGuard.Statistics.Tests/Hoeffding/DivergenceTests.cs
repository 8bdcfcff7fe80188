using FlowGuard.Benchmarks.Papers.Models;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Statistics.Tests.Hoeffding;

public sealed class DivergenceTests
{
    [Fact]
    public void Both_statistics_equal_their_definitions()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 100; trial++)
        {
            int n = random.Next(2, 8);
            Law law = RandomLaw.Next(random, n);
            TransitionCounts window = RandomLaw.Next(random, n).Sample(1 << random.Next(16), random);
            double markov = Enumerable.Range(0, n * n)
                .Sum(pair => Term(window.Cells[pair], window.Departures(pair / n) * law.Transitions[pair]));
            double modelFree = Enumerable.Range(0, n)
                .Sum(symbol => Term(window.Arrivals(symbol), window.Total * law.Shares[symbol]));
            Assert.Equal(markov, new Divergence(window, HoeffdingTest.Markov).From(law), 1e-6);
            Assert.Equal(modelFree, new Divergence(window, HoeffdingTest.ModelFree).From(law), 1e-6);
        }

        static double Term(double seen, double expected) => seen == 0 ? 0 : 2 * seen * Math.Log(seen / expected);
    }

    [Fact]
    public void Taking_counts_off_undoes_adding_them()
    {
        TransitionCounts window = TransitionCounts.Of([0, 1, 1], 2), old = TransitionCounts.Of([1, 0, 0, 1], 2);
        window.Add(old);
        window.Add(old, -1);
        Assert.Equal([0, 1, 0, 1], window.Cells.ToArray());
        Assert.Equal(2, window.Total);
    }

    [Fact]
    public void One_unseen_transition_fires_the_test_under_a_floor_but_not_under_the_prior()
    {
        TransitionCounts past = TransitionCounts.Of([.. Enumerable.Range(0, 200).Select(i => i % 2)], 2);
        var window = new Divergence(TransitionCounts.Of([0, 1, 0, 1, 1, 0, 1, 0], 2), HoeffdingTest.Markov);
        double threshold = Thresholds.ClosedForm(HoeffdingTest.Markov, 2, 0.001);
        Assert.True(window.From(Law.WithFloor(past)) > threshold);
        Assert.True(window.From(Law.WithPrior(past)) < threshold);
    }

    [Fact]
    public void Only_the_model_free_test_sees_a_flood_of_a_symbol_that_follows_itself()
    {
        Law law = KnownChain.LawOf([0.99, 0.01, 0.001, 0.999]);
        TransitionCounts flood = TransitionCounts.Of(new int[200], 2);
        Assert.True(new Divergence(flood, HoeffdingTest.Markov).From(law) < 5);
        Assert.True(new Divergence(flood, HoeffdingTest.ModelFree).From(law) > 900);
    }
}
