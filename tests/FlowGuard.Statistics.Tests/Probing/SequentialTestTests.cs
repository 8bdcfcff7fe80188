using FlowGuard.Benchmarks.Papers.Models;
using FlowGuard.Statistics.Probing;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Statistics.Tests.Probing;

public sealed class SequentialTestTests
{
    // Far apart, so that swapping them would show.
    private const double FalseAlarm = 0.1, Miss = 0.005;
    private const int Runs = 3000;
    private readonly Random _random = new(1);

    public static TheoryData<string> Kinds => ["sprt", "glr", "alr"];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void Both_errors_keep_their_bounds(string kind)
    {
        Assert.InRange(Decide(kind, 0).Average(run => run.Verdict == Verdict.Abnormal ? 1 : 0), Miss, FalseAlarm);
        Assert.InRange(Decide(kind, 1).Average(run => run.Verdict == Verdict.Normal ? 1 : 0), 0, Miss);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void Walds_expected_length_is_short_only_by_the_overshoot(int abnormal) =>
        Assert.InRange(Decide("sprt", abnormal).Average(run => run.Samples) - Make("sprt").Test.ExpectedSamples(abnormal), 0, 2);

    [Fact]
    public void A_loaded_test_goes_on_as_the_saved_one()
    {
        (SequentialTest saved, double[] means) = Make("sprt");
        foreach (double value in Normal.Samples(_random, 1, 1).Take(30))
        {
            SequentialTest loaded = null;
            SavedState.Copy(saved.Save, reader => loaded = SequentialTest.Load(reader));
            saved.Observe(Logs(means, value));
            loaded.Observe(Logs(means, value));
            Assert.Equal((saved.Evidence, saved.Verdict, saved.ExpectedSamples(0.3)),
                (loaded.Evidence, loaded.Verdict, loaded.ExpectedSamples(0.3)));
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void A_missing_observation_is_no_evidence_and_an_impossible_one_decides(string kind)
    {
        (SequentialTest test, double[] means) = Make(kind);
        test.Observe(Logs(means, double.NaN));
        Assert.Equal((0, Verdict.Undecided), (test.Evidence, test.Verdict));
        for (int i = 0; i < 2; i++)
            test.Observe(Array.ConvertAll(means, mean => mean < 1 ? double.NegativeInfinity : 0));
        Assert.True(double.IsFinite(test.Evidence));
        Assert.Equal(Verdict.Abnormal, test.Verdict);
    }

    private static (SequentialTest Test, double[] Means) Make(string kind) => kind == "sprt"
        ? (new Sprt(FalseAlarm, Miss, 0.5, 0.5), [0, 1])
        : (new CompositeTest(
            FalseAlarm, Miss, kind == "glr" ? CompositeStatistic.Generalized : CompositeStatistic.Adaptive, 2, [2, 0.5, 0.5, 2]),
            [-1, 0, 1, 2]);

    private static double[] Logs(double[] means, double value) => Array.ConvertAll(means, mean => Normal.PDFLn(mean, 1, value));

    private IEnumerable<(Verdict Verdict, int Samples)> Decide(string kind, double mean) => Enumerable.Range(0, Runs).Select(_ =>
    {
        (SequentialTest test, double[] means) = Make(kind);
        int samples = 0;
        for (; test.Verdict == Verdict.Undecided; samples++)
            test.Observe(Logs(means, Normal.Sample(_random, mean, 1)));
        return (test.Verdict, samples);
    });
}
