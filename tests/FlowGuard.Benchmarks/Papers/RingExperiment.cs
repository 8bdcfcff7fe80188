using FlowGuard.Statistics;
using FlowGuard.Statistics.MovingAnomaly;

namespace FlowGuard.Benchmarks.Papers;

/// <summary>Rovatsos, Zou and Veeravalli: the five tests on the <see cref="Ring"/>. The paper gives only plots.</summary>
internal static class RingExperiment
{
    private const double Gamma = 1000;

    // The tests overshoot γ by different factors, so they are also compared at one measured time to a false alarm.
    private const double MatchedTime = 5000;
    private const int LateChange = 30;

    private static readonly (string Key, MovingAnomalyTest Test, string Delay, string Time)[] Tests =
    [
        ("sr", MovingAnomalyTest.ShiryaevRoberts, "6.19", "2,500"),
        ("fuh", MovingAnomalyTest.Fuh, "6.61", "6,100"),
        ("recursive", MovingAnomalyTest.Recursive, "6.82", "7,300"),
        ("mixture", MovingAnomalyTest.MixtureCusum, "10.21", "6,600"),
        ("glr", MovingAnomalyTest.WindowedGlr, "", ""),
    ];

    public static IEnumerable<Figure> Run()
    {
        foreach ((string key, MovingAnomalyTest test, string delay, string time) in Tests)
        {
            var random = new Random(2);
            double measured =
                RunLength.ToFalseAlarm(test == MovingAnomalyTest.WindowedGlr ? 400 : 1000, Runs(test, Gamma, random));
            yield return new(
                $"ring_delay_{key}", $"{test}: delay for a change at step 1, γ=1000",
                RunLength.Delay(50_000, 0, Runs(test, Gamma, random)) - 1, Reference: delay);
            yield return new($"ring_mtfa_{key}", "Mean time to a false alarm", measured, ">= 1,000", time);
            yield return new(
                $"ring_matched_delay_{key}",
                $"Delay for a change at step {LateChange + 1}, with false alarms {MatchedTime:#,0} steps apart",
                RunLength.Delay(30_000, LateChange, Runs(test, Gamma * MatchedTime / measured, random)) - 1);
        }
    }

    private static Func<Func<bool, bool>> Runs(MovingAnomalyTest test, double gamma, Random random)
    {
        var detector = new MovingAnomalyDetector(test, Ring.Chain, 1 / gamma);
        return () =>
        {
            var ring = new Ring(random);
            detector.Restart();
            return changed => detector.Observe(ring.Next(changed));
        };
    }
}
