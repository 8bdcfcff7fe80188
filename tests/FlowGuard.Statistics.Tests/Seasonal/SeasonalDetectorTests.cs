using FlowGuard.Statistics.Seasonal;
using MathNet.Numerics.Distributions;
using static FlowGuard.Statistics.Tests.Seasonal.OfficeSeries;

namespace FlowGuard.Statistics.Tests.Seasonal;

public sealed class SeasonalDetectorTests
{
    private static readonly SeasonalOptions Options = new() { Step = Step, FalseAlarmsPerDay = 0.05, Floor = 10 };

    [Fact]
    public void A_loaded_detector_goes_on_as_the_saved_one()
    {
        List<Sample> samples = Days(18).Scaled(At(9, 3), 2, 4).Scaled(At(11, 3), 5, double.NaN)
            .Scaled(At(15, 18), 12, hours => Math.Exp(hours / 8));
        SeasonalDetector steady = new(Options), reloaded = new(Options);
        foreach ((int index, (DateTime time, double value)) in samples.Index())
        {
            if (index % 7 == 0)
                SavedState.Copy(reloaded.Save, (reloaded = new(Options)).Load);
            Assert.Equal(steady.Observe(time, value), reloaded.Observe(time, value));
            Assert.Equal((steady.Band, steady.Statistic), (reloaded.Band, reloaded.Statistic));
        }
    }

    [Fact]
    public void The_band_is_narrow_and_holds_nearly_all_clean_samples()
    {
        var detector = new SeasonalDetector(Options);
        (double Value, (double Low, double High) Band)[] seen = [.. Days(21).Select(sample =>
        {
            detector.Observe(sample.Time, sample.Value);
            return (sample.Value, detector.Band);
        })];
        Assert.InRange(seen[^1000..].Count(each => each.Value < each.Band.Low || each.Value > each.Band.High), 0, 30);
        Assert.InRange(seen[^1000..].Average(each => each.Band.High / each.Band.Low), 1.2, 2);
    }

    [Fact]
    public void Heavy_tailed_noise_keeps_within_the_false_alarm_rate()
    {
        const int Days = 200;
        var random = new Random(1);
        var detector = new SeasonalDetector(Options);
        int episodes = Enumerable.Range(0, Days * 144)
            .Select(i => detector.Observe(Start + (i * Step), 1000 * Math.Exp(StudentT.Sample(random, 0, 0.2, 3))))
            .OfType<Episode>().Distinct().Count();
        Assert.InRange(episodes, 0, Days * Options.FalseAlarmsPerDay);
    }

    [Fact]
    public void Wild_values_and_times_leave_it_finite()
    {
        var random = new Random(1);
        double[] values = [0, 1, -1, 1e9, double.MaxValue, double.MinValue, double.PositiveInfinity, double.Epsilon, double.NaN];
        double[] steps = [1, 1, 1, 1, 1, 1, 1, 1, 0, -3, 40, 3000, -3000];
        var detector = new SeasonalDetector(Options);
        DateTime time = Start;
        for (int i = 0; i < 20_000; i++)
        {
            double value = i % 400 < 200 ? 50 : values[random.Next(values.Length)];
            detector.Observe(time += Step * steps[random.Next(steps.Length)], value);
            Assert.True(
                double.IsFinite(detector.Expected + detector.Band.Low + detector.Band.High + detector.Statistic), $"Sample {i}");
        }
    }
}
