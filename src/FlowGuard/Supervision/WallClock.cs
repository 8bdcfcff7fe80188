using System.Diagnostics;
using FlowGuard.Flows;

namespace FlowGuard.Supervision;

/// <summary>The time of day in microseconds since 1970 UTC, which does not jump when the system's clock is set.</summary>
internal static class WallClock
{
    private static readonly long Started = EventTime.From(DateTimeOffset.UtcNow), StartedTicks = Stopwatch.GetTimestamp();

    public static long Now => Started + EventTime.From(Stopwatch.GetElapsedTime(StartedTicks));
}
