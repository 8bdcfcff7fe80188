using System.Diagnostics;

namespace FlowGuard.Tests;

/// <summary>Waits for a condition, not for a time, so that a loaded machine only makes a test slower.</summary>
internal static class Wait
{
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    public static void Until(Func<bool> condition, Func<string> explain, int pollMilliseconds = 20)
    {
        for (var clock = Stopwatch.StartNew(); !condition(); Thread.Sleep(pollMilliseconds))
        {
            if (clock.Elapsed > Patience)
                Assert.Fail($"Gave up waiting. {explain()}");
        }
    }
}
