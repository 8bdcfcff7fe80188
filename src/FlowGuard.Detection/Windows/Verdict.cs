using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Windows;

/// <summary>One test of one window: its counts, the nearest law, and the statistic 2nD against that law.</summary>
internal sealed record Verdict(HoeffdingTest Test, TransitionCounts Counts, Law Law, double Statistic, double Threshold)
{
    public bool IsOver => Statistic > Threshold;

    /// <summary>The share of the flows that would have to be of another type for the window to fit the law.</summary>
    public double ChangedShare => Enumerable.Range(0, Counts.Symbols).Sum(Excess) / Counts.Total;

    /// <summary>How many more flows a symbol has than the law allows, where there are more.</summary>
    public double Excess(int symbol) => Math.Max(0, Counts.Arrivals(symbol) - (Counts.Total * Law.Shares[symbol]));
}
