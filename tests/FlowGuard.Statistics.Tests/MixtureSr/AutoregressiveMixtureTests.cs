using FlowGuard.Statistics.MixtureSr;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Statistics.Tests.MixtureSr;

public sealed class AutoregressiveMixtureTests
{
    private readonly Random _random = new(1);

    [Fact]
    public void The_statistic_is_that_of_the_conditional_densities()
    {
        var mixture = new AutoregressiveMixture(new([0.3]), [new([0.5, -0.2], Mean: 1)], 1e-100, window: 1);
        double last = 0, earlier = 0, roberts = 0;
        foreach (double value in Normal.Samples(_random, 0.5, 1).Take(50))
        {
            double changed = 1 + (0.5 * (last - 1)) - (0.2 * (earlier - 1));
            roberts = (1 + roberts) * Normal.PDF(changed, 1, value) / Normal.PDF(0.3 * last, 1, value);
            (earlier, last) = (last, value);
            mixture.Observe(value);
            Assert.Equal(Math.Log(roberts), mixture.Test.Statistic, 1e-4);
        }
    }

    [Fact]
    public void The_delay_is_the_published_one()
    {
        const int Runs = 5000;
        Autoregression[] grid = [.. Enumerable.Range(-9, 19).Where(i => i != 0).Select(i => new Autoregression([i / 10.0]))];
        var mixture = new AutoregressiveMixture(new([0]), grid, 1 / 395.0, window: 1);
        double steps = 0;
        for (int run = 0; run < Runs; run++, steps++)
        {
            mixture.Restart();
            for (double value = 0; !mixture.Observe(value = Normal.Sample(_random, 0.9 * value, 1));)
                steps++;
        }

        Assert.Equal(1, steps / Runs / 11.74, 0.03);
    }

    [Fact]
    public void A_gap_is_no_evidence_and_a_huge_value_alarms_unless_evidence_is_limited()
    {
        AutoregressiveMixture mixture = Shift(double.PositiveInfinity);
        Assert.False(mixture.Observe(double.NaN));
        Assert.Equal(0, mixture.Test.Statistic, 1e-6);
        Assert.True(mixture.Observe(double.MaxValue));
        Assert.True(double.IsFinite(mixture.Test.Statistic));
        Assert.False(Shift(largestRatio: 1).Observe(double.MaxValue));
    }

    [Fact]
    public void A_loaded_test_goes_on_as_the_saved_one()
    {
        AutoregressiveMixture saved = Shift(5);
        foreach (double value in Normal.Samples(_random, 1.5, 1).Take(100))
        {
            AutoregressiveMixture loaded = Shift(5);
            SavedState.Copy(saved.Save, loaded.Load);
            Assert.Equal(saved.Observe(value), loaded.Observe(value));
            Assert.Equal((saved.Test.Statistic, saved.Test.Age), (loaded.Test.Statistic, loaded.Test.Age));
        }
    }

    private static AutoregressiveMixture Shift(double largestRatio) =>
        new(new([0.4, 0.1]), [new([0.4, 0.1], Mean: 2)], 0.01, window: 10) { LargestRatio = largestRatio };
}
