namespace FlowGuard.Benchmarks.Papers;

/// <summary>Averages of the time that a detector takes to alarm.</summary>
internal static class RunLength
{
    /// <summary>E[T - ν | T > ν], for a change after step ν.</summary>
    /// <param name="runs">How many runs to average.</param>
    /// <param name="change">ν.</param>
    /// <param name="start">Begins a run, as a function that takes one step, changed or not, and says whether it alarmed.</param>
    public static double Delay(int runs, int change, Func<Func<bool, bool>> start) => Enumerable.Range(0, runs)
        .Select(_ => AlarmTime(change, start()) - change).Where(delay => delay > 0).Average();

    /// <summary>E[T] without a change.</summary>
    public static double ToFalseAlarm(int runs, Func<Func<bool, bool>> start) =>
        Enumerable.Range(0, runs).Average(_ => AlarmTime(int.MaxValue, start()));

    private static int AlarmTime(int change, Func<bool, bool> step)
    {
        int time = 1;
        while (!step(time > change))
            time++;
        return time;
    }
}
