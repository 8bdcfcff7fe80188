using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// Tells a changed mix that deserves an alert from one that people and jobs cause by starting or stopping work. No
/// threshold can: a baseline of one hour has not seen the morning. Ordinary work adds or removes answered flows, so two kinds
/// of change are left: a burst of failures, and flows that come at their usual pace but are of other types.
/// </summary>
internal static class ActivityFilter
{
    // The routine scans of public addresses in the test traffic stay below this rate, or last under a minute.
    private const double LeastBurstPerSecond = 5, BurstFactor = 3;
    private const double BusierShare = 0.25;

    // Half of the 1,000 ports that common scanners try by default, since a hop may end in mid-scan.
    private const double LeastSpike = 500;
    private const double SecondsInHour = 3600;

    // Over three standard deviations of the rate of the 64 flows in a hop.
    private const double PaceFactor = 1.5;

    /// <summary>The rate of unanswered flows that is exceeded a quarter of the time.</summary>
    public static double UsualUnansweredRate(IReadOnlyList<WindowSample> windows)
    {
        List<WindowSample> busiestFirst = [.. windows];
        busiestFirst.Sort((a, b) => b.UnansweredPerSecond.CompareTo(a.UnansweredPerSecond));
        double left = BusierShare * windows.Sum(window => window.Seconds);
        return busiestFirst.First(window => (left -= window.Seconds) <= 0).UnansweredPerSecond;
    }

    public static bool IsBurst(WindowSample stretch, double usualRate) =>
        stretch.UnansweredPerSecond > (BurstFactor * usualRate) + LeastBurstPerSecond;

    /// <summary>Whether failures fill all hops of a window but one at most, or its last hop has more than a usual hour.</summary>
    public static bool HasFailures(SlidingWindow window, double usualRate) =>
        IsSpike(window.Hops[^1].WindowSample, usualRate)
        || window.Hops.Count(hop => IsBurst(hop.WindowSample, usualRate)) >= SlidingWindow.HopsInWindow - 1;

    /// <summary>Flows a second; 0 where there are no windows.</summary>
    public static double Pace(IReadOnlyList<WindowSample> windows) =>
        windows.Count == 0 ? 0 : windows.Sum(window => window.Flows) / windows.Sum(window => window.Seconds);

    /// <summary>Whether flows came evenly, at a rate so near the recent one that it cannot explain the changed share.</summary>
    public static bool KeptPace(SlidingWindow window, IReadOnlyList<WindowSample> recent, double changedShare)
    {
        double usualRate = Pace(recent), expected = usualRate * window.Length / EventTime.Second;
        return Math.Abs(window.Flows - expected) <= Math.Max(3 * Math.Sqrt(expected), changedShare / 2 * expected)
            && window.Hops.All(hop => IsEven(hop.WindowSample)) && recent.All(IsEven);

        bool IsEven(WindowSample stretch) => stretch.FlowsPerSecond / usualRate is > 1 / PaceFactor and < PaceFactor;
    }

    /// <summary>A source's mean share of the flows of some windows.</summary>
    public static double UsualShare(int source, IReadOnlyList<WindowSample> recent) =>
        recent.Sum(window => window.ShareFrom(source)) / recent.Count;

    /// <summary>Whether a source's share of a window is within three standard deviations of its usual one.</summary>
    public static bool HasShare(WindowSample window, int source, double usualShare) =>
        Math.Abs(window.ShareFrom(source) - usualShare) <= 3 * Math.Sqrt(usualShare / window.Sampled);

    private static bool IsSpike(WindowSample hop, double usualRate) =>
        hop.NotAnswered > LeastSpike + (usualRate * Math.Max(SecondsInHour, BurstFactor * hop.Seconds));
}
