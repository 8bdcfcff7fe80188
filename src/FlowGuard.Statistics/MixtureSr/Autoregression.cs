namespace FlowGuard.Statistics.MixtureSr;

/// <summary>An AR(p) process with unit Gaussian noise: x_k - mean = Σ a_i (x_{k-i} - mean) + ε_k.</summary>
/// <param name="Coefficients">a_1 to a_p.</param>
/// <param name="Mean">The level. The paper's processes have none; with one, the same test finds shifts.</param>
internal readonly record struct Autoregression(double[] Coefficients, double Mean = 0)
{
    /// <summary>The expected next value, from the past ones, newest first.</summary>
    public double Predict(ReadOnlySpan<double> past)
    {
        double expected = Mean;
        for (int i = 0; i < Coefficients.Length; i++)
            expected += Coefficients[i] * (past[i] - Mean);
        return expected;
    }
}
