using FlowGuard.Benchmarks.Papers.Models;
using FlowGuard.Statistics.Hoeffding;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Statistics.Tests.Hoeffding;

public sealed class ThresholdsTests
{
    private const HoeffdingTest Markov = HoeffdingTest.Markov;
    private readonly Random _random = new(1);

    [Theory]
    [InlineData(4, 50, 0.01, 0.012, 0.003, 0.756)]
    [InlineData(4, 50, 0.05, 0.066, 0.007, 0.945)]
    [InlineData(6, 100, 0.01, 0.016, 0.004, 1.0)]
    public void False_alarm_rates_match_the_reference(
        int symbols, int n, double beta, double expected, double error, double sanov)
    {
        double[] statistics = Statistics(symbols, n, changed: false);
        Assert.Equal(expected, Rate(statistics, Thresholds.ClosedForm(Markov, symbols, beta)), error);
        Assert.Equal(sanov, Rate(statistics, Thresholds.Sanov(beta)), 0.015);
    }

    [Fact]
    public void The_detection_rate_matches_the_reference() =>
        Assert.Equal(0.915, Rate(Statistics(4, 50, changed: true), Thresholds.ClosedForm(Markov, 4, 0.01)), 0.025);

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(5)]
    public void Both_forms_of_algorithm_1_agree_with_the_closed_form(int symbols)
    {
        Law law = RandomLaw.Next(_random, symbols);
        Assert.All(new CentralLimit(law).Eigenvalues(), (value, k) => Assert.Equal(k < symbols ? 0 : 1, value, 1e-7));
        double exact = Thresholds.ClosedForm(Markov, symbols, 0.01);
        Assert.Equal(1, Thresholds.Gaussian(law, 0.01, 20_000, _random) / exact, 0.05);
        Assert.Equal(1, Thresholds.Eigenvalue(law, 0.01, 20_000, _random) / exact, 0.05);
    }

    [Fact]
    public void The_covariance_is_that_of_sampled_paths()
    {
        const int Length = 400;
        Law law = KnownChain.LawOf([0.8, 0.2, 0.3, 0.7]);
        double[] stays = [.. Enumerable.Range(0, 4000).Select(_ => law.Sample(Length, _random).Cells[0])];
        double mean = stays.Average(), variance = stays.Average(count => (count - mean) * (count - mean)) / Length;
        Assert.Equal(1, variance / new CentralLimit(law).Covariance[0, 0], 0.08);
    }

    [Fact]
    public void The_closed_form_holds_far_in_the_tail() =>
        Assert.Equal(Thresholds.Sanov(1e-9), Thresholds.ClosedForm(HoeffdingTest.ModelFree, 3, 1e-9), 1e-4);

    [Fact]
    public void Algorithm_2_alarms_on_distinct_laws_and_the_safe_threshold_does_not()
    {
        Law[] laws = [.. Enumerable.Range(0, 6).Select(_ => RandomLaw.Next(_random, 4))];
        double[] statistics =
            [.. Enumerable.Range(0, 6000)
                .Select(i => new Divergence(laws[i % 6].Sample(1000, _random), Markov).FromNearest(laws).Statistic)];

        // The least of six exceeds a value with probability 0.001 where each does with its sixth root, about 0.3.
        Assert.Equal(Math.Pow(0.001, 1.0 / 6), Rate(statistics, Thresholds.RobustPaper(laws, 0.001, 50_000, _random)), 0.035);
        Assert.InRange(Rate(statistics, Thresholds.RobustSafe(laws, 0.001, 10_000, _random)), 0, 0.002);
    }

    [Fact]
    public void Calibration_keeps_the_rate_of_overdispersed_windows_and_shrugs_off_a_few_attacks()
    {
        double[] heldOut = new double[5000];
        LogNormal.Samples(_random, heldOut, 6, 0.5);
        heldOut.AsSpan(0, 20).Fill(1e9);
        double threshold = HeldOutCalibration.Threshold(heldOut, floor: 95, beta: 0.001);
        Assert.InRange(1 - LogNormal.CDF(6, 0.5, threshold), 0.0004, 0.002);
        Assert.Equal(95, HeldOutCalibration.Threshold([50, 51, 52], floor: 95, beta: 0.001));
    }

    private static double Rate(double[] statistics, double threshold) => statistics.Average(value => value > threshold ? 1 : 0);

    private double[] Statistics(int symbols, int n, bool changed) =>
    [
        .. Enumerable.Range(0, 2000).SelectMany(_ =>
        {
            Law law = RandomLaw.Next(_random, symbols), source = changed ? RandomLaw.Next(_random, symbols) : law;
            return Enumerable.Range(0, 10).Select(_ => new Divergence(source.Sample(n, _random), Markov).From(law));
        }),
    ];
}
