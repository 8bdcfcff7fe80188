using FlowGuard.Statistics.MixtureSr;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Benchmarks.Papers;

/// <summary>Pergamenshchikov and Tartakovsky: white noise that turns into an AR(1) process with an unknown coefficient.</summary>
internal static class AutoregressionExperiment
{
    private const int Runs = 40_000;

    // ±0.1 to ±0.9.
    private static readonly Autoregression[] Grid =
        [.. Enumerable.Range(-9, 19).Where(tenths => tenths != 0).Select(tenths => new Autoregression([tenths / 10.0]))];

    private static readonly (string Key, double Theta, double Gamma, string[] Published, string[] Reference)[] Cases =
    [
        ("09", 0.9, 395, ["11.74", "10.05"], ["11.75", "10.07"]),
        ("06", 0.6, 470, ["25.32", "22.55"], ["25.41", "22.67"]),
        ("04", 0.4, 1040, ["59.57", "55.34"], ["59.69", "54.93"]),
    ];

    public static IEnumerable<Figure> Run()
    {
        var random = new Random(4);
        foreach ((string key, double theta, double gamma, string[] published, string[] reference) in Cases)
        {
            yield return new(
                $"misr_delay_{key}", $"Mixture Shiryaev-Roberts: delay at ν=0; θ={theta}, γ={gamma}",
                RunLength.Delay(Runs, 0, Start), published[0], reference[0]);
            yield return new(
                $"misr_late_delay_{key}", "Delay at ν=10", RunLength.Delay(Runs, 10, Start), published[1], reference[1]);
            yield return new(
                $"misr_mtfa_{key}", "Mean time to a false alarm", RunLength.ToFalseAlarm(1000, Start), $">= {gamma:#,0}");

            Func<bool, bool> Start()
            {
                var mixture = new AutoregressiveMixture(new Autoregression([0]), Grid, 1 / gamma, window: 1);
                double value = 0;
                return changed => mixture.Observe(value = Normal.Sample(random, changed ? theta * value : 0, 1));
            }
        }
    }
}
