using System.Diagnostics;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>A whole process, from start to exit.</summary>
/// <param name="Seconds">Wall time.</param>
/// <param name="Megabytes">Peak resident memory, as the kernel last reported it before the exit.</param>
internal sealed record TimedProcess(double Seconds, double Megabytes)
{
    public static TimedProcess Run(string program, params string[] arguments) => Run(program, arguments, watchesMemory: true);

    /// <summary>The seconds alone. Watching the memory takes processor time from a program that uses every core.</summary>
    public static double Time(string program, params string[] arguments) => Run(program, arguments, watchesMemory: false).Seconds;

    /// <summary>Runs two commands in turn, after one run of each that warms the file cache.</summary>
    public static (T First, T Second)[] Alternate<T>(int rounds, Func<T> first, Func<T> second) =>
        [.. Enumerable.Range(0, rounds + 1).Select(_ => (first(), second())).ToList().Skip(1)];

    private static TimedProcess Run(string program, string[] arguments, bool watchesMemory)
    {
        var clock = Stopwatch.StartNew();
        using Process process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        Task<string> output = process.StandardOutput.ReadToEndAsync(), errors = process.StandardError.ReadToEndAsync();
        long peak = 0;
        while (!process.WaitForExit(watchesMemory ? 20 : Timeout.Infinite))
            peak = Math.Max(peak, PeakOf(process));
        double seconds = clock.Elapsed.TotalSeconds;
        return process.ExitCode == 0
            ? new TimedProcess(seconds, peak / 1e6)
            : throw new InvalidOperationException($"{program} failed:\n{output.Result}{errors.Result}");
    }

    private static long PeakOf(Process process)
    {
        try
        {
            process.Refresh();
            return process.PeakWorkingSet64;
        }
        catch (InvalidOperationException)
        {
            return 0;
        }
    }
}
