namespace FlowGuard.Statistics;

/// <summary>Arithmetic on the logarithms of likelihoods.</summary>
internal static class LogDomain
{
    // Far beyond any threshold, and small enough that sums of such ratios stay finite in single precision.
    private const double LargestRatio = 1e6;

    /// <summary>Makes a log-likelihood ratio finite. One that is not a number is no evidence either way.</summary>
    public static double Finite(double ratio) => double.IsNaN(ratio) ? 0 : Math.Clamp(ratio, -LargestRatio, LargestRatio);

    /// <summary>log(e^a + e^b).</summary>
    public static double Add(double a, double b)
    {
        // Beyond this gap the smaller term is lost to rounding. The test also catches two infinite terms.
        const double Negligible = 37;
        double gap = Math.Abs(a - b);
        return gap < Negligible ? Math.Max(a, b) + Math.Log(1 + Math.Exp(-gap)) : Math.Max(a, b);
    }

    /// <summary>log Σ e^term.</summary>
    public static double Sum(ReadOnlySpan<double> terms)
    {
        double sum = double.NegativeInfinity;
        foreach (double term in terms)
            sum = Add(sum, term);
        return sum;
    }
}
