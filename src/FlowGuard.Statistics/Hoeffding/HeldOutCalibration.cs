using MathNet.Numerics.Distributions;

namespace FlowGuard.Statistics.Hoeffding;

/// <summary>Widens a weak-convergence threshold to the spread that held-out windows really have.</summary>
internal static class HeldOutCalibration
{
    // The upper of the two quantiles that are fitted; anomalies in fewer than a tenth of the windows do not reach it.
    private const double Upper = 0.9, UpperNormal = 1.2816;

    /// <summary>
    /// The 1 - β quantile of a log-normal law through the median and the upper decile of the held-out statistics,
    /// which it sorts, and never less than the floor.
    /// </summary>
    public static double Threshold(Span<double> heldOut, double floor, double beta)
    {
        if (heldOut.IsEmpty)
            return floor;
        heldOut.Sort();

        // Statistics near zero come from windows of a single symbol, and would make the spread unbounded.
        double median = Math.Max(1, heldOut[heldOut.Length / 2]);
        double upper = Math.Max(median, heldOut[(int)(Upper * heldOut.Length)]);
        return Math.Max(floor, median * Math.Pow(upper / median, -Normal.InvCDF(0, 1, beta) / UpperNormal));
    }
}
