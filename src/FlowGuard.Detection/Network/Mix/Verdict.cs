using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>One test of one window, or of one source's flows in it: the counts, the nearest law, and the statistic 2nD.</summary>
internal sealed record Verdict(
    HoeffdingTest Test, TransitionCounts Counts, Law Law, double Statistic, double Threshold, SteadySource? Source = null)
{
    public bool IsOver => Statistic > Threshold;

    /// <summary>The relative entropy D.</summary>
    public double Divergence => Statistic / (2 * Math.Max(1, Counts.Total));

    /// <summary>The share of the flows that would have to be of another type for the window to fit the law.</summary>
    public double ChangedShare => Enumerable.Range(0, Counts.Symbols).Sum(Excess) / Counts.Total;

    private double Excess(int symbol) => Math.Max(0, Counts.Arrivals(symbol) - (Counts.Total * Law.Shares[symbol]));
}
