using System.Diagnostics;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>A whole process, from start to exit.</summary>
/// <param name="Seconds">Wall time.</param>
/// <param name="Megabytes">Peak resident memory, as the kernel last reported it before the exit.</param>
internal sealed record TimedProcess(double Seconds, double Megabytes)
{
    public static TimedProcess Run(string program, params string[] arguments)
    {
        var clock = Stopwatch.StartNew();
        using Process process = Process.Start(
            new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        Task<string> output = process.StandardOutput.ReadToEndAsync(), errors = process.StandardError.ReadToEndAsync();
        long peak = 0;
        while (!process.WaitForExit(20))
            peak = Math.Max(peak, PeakOf(process));
        double seconds = clock.Elapsed.TotalSeconds;
        return process.ExitCode == 0
            ? new TimedProcess(seconds, peak / 1e6)
            : throw new InvalidOperationException($"{program} failed:\n{output.Result}{errors.Result}");
    }

    /// <summary>Runs two commands in turn, after one run of each that warms the file cache.</summary>
    public static (TimedProcess First, TimedProcess Second)[] Alternate(
        int rounds, Func<TimedProcess> first, Func<TimedProcess> second) =>
        [.. Enumerable.Range(0, rounds + 1).Select(_ => (first(), second())).ToList().Skip(1)];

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
