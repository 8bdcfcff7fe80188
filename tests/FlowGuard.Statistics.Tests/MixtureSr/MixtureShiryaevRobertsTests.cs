using FlowGuard.Statistics.MixtureSr;
using FlowGuard.Statistics.Tests.MovingAnomaly;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Statistics.Tests.MixtureSr;

public sealed class MixtureShiryaevRobertsTests
{
    private readonly Random _random = new(1);

    [Fact]
    public void The_recursion_equals_the_sum_over_all_onsets_and_parameters()
    {
        double[] weights = [1, 2, 5];
        var test = new MixtureShiryaevRoberts(weights, 1e-100, window: 1);
        double[][] ratios = SmallNetwork.Ratios(30, weights.Length, _random);
        for (int end = 1; end <= ratios.Length; end++)
        {
            test.Observe(Array.ConvertAll(ratios[end - 1], ratio => (float)ratio));
            double sum = weights.Select((weight, theta) =>
                weight / 8 * Enumerable.Range(0, end).Sum(onset => Math.Exp(ratios[onset..end].Sum(step => step[theta])))).Sum();
            Assert.Equal(Math.Log(sum), test.Statistic, 1e-4);
        }
    }

    [Fact]
    public void The_local_probability_of_a_false_alarm_keeps_its_bound()
    {
        const double Bound = 0.05;
        const int Window = 20, Windows = 4000;
        var test = new MixtureShiryaevRoberts([1, 1], Bound, Window);
        double rate = Enumerable.Range(0, Window * Windows).Select(_ => (float)Normal.Sample(_random, 0, 1))
            .Select(value => test.Observe([value - 0.5f, (2 * value) - 2])).Chunk(Window)
                .Average(window => window.Contains(true) ? 1 : 0);
        Assert.InRange(rate, Bound / 5, Bound);
    }

    [Fact]
    public void An_alarm_gives_the_size_and_the_onset_and_the_next_step_starts_afresh()
    {
        var test = new MixtureShiryaevRoberts([1, 1], 1e-4, window: 1);
        float[] state = new float[2];
        MixtureRecursion.Restart(state);
        for (int step = 0; step < 24; step++)
        {
            float[] ratios = step < 20 ? [-2, -3] : [1, 3];
            MixtureRecursion.Update(state, ratios);
            Assert.Equal(step == 23, test.Observe(ratios));
        }

        Assert.Equal((1, 4, 1), (test.Likeliest, test.Age, MixtureRecursion.Likeliest(state)));
        Assert.False(test.Observe([0, 0]));
        Assert.Equal(0, test.Statistic, 1e-6);
    }

    [Fact]
    public void Extreme_ratios_leave_it_finite()
    {
        float[] extremes = [float.NaN, float.NegativeInfinity, float.PositiveInfinity, float.MaxValue, 700, 0];
        var test = new MixtureShiryaevRoberts([1, 1, 1], 0.01, window: 10);
        for (int step = 0; step < 1000; step++)
        {
            test.Observe(_random.GetItems(extremes, 3));
            Assert.True(double.IsFinite(test.Statistic));
        }
    }
}
