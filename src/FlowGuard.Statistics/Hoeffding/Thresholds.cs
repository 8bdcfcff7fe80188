using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace FlowGuard.Statistics.Hoeffding;

/// <summary>
/// Thresholds for the statistic 2nD at a false-alarm probability β for each window (Zhang and Paschalidis).
/// The paper's η is one of these over 2n.
/// </summary>
internal static class Thresholds
{
    /// <summary>Equation 8. It ignores the size of the alphabet, and is far too low for more than two symbols.</summary>
    public static double Sanov(double beta) => -2 * Math.Log(beta);

    public static int DegreesOfFreedom(HoeffdingTest test, int symbols) =>
        test == HoeffdingTest.Markov ? symbols * (symbols - 1) : symbols - 1;

    /// <summary>The exact limit of Algorithm 1: with full support the eigenvalues in equation 16 are ones and zeros.</summary>
    public static double ClosedForm(HoeffdingTest test, int symbols, double beta) =>
        ClosedForm(DegreesOfFreedom(test, symbols), beta);

    /// <summary>The same limit for frequencies with fewer degrees of freedom, as a short window's are.</summary>
    public static double ClosedForm(int degreesOfFreedom, double beta) =>
        2 * SpecialFunctions.GammaLowerRegularizedInv(Math.Max(1, degreesOfFreedom) / 2.0, 1 - beta);

    /// <summary>Algorithm 1 with Gaussian vectors (equation 15).</summary>
    public static double Gaussian(Law law, double beta, int samples, Random random) =>
        UpperQuantile(QuadraticForms(law, samples, random), beta);

    /// <summary>Algorithm 1 with eigenvalues (equation 16).</summary>
    public static double Eigenvalue(Law law, double beta, int samples, Random random)
    {
        double[] weights = new CentralLimit(law).Eigenvalues();
        double[] normals = new double[weights.Length], values = new double[samples];
        foreach (ref double value in values.AsSpan())
        {
            Normal.Samples(random, normals, 0, 1);
            for (int k = 0; k < weights.Length; k++)
                value += weights[k] * normals[k] * normals[k];
        }

        return UpperQuantile(values, beta);
    }

    /// <summary>
    /// Algorithm 2 (equations 26 and 27). It takes the least of one independent variable for each law, although only the
    /// true law's divergence is small, and so is too low where the laws are distinct.
    /// </summary>
    public static double RobustPaper(IReadOnlyList<Law> laws, double beta, int samples, Random random) => UpperQuantile(
        laws.Select(law => QuadraticForms(law, samples, random))
            .Aggregate((least, next) => [.. least.Zip(next, Math.Min)]), beta);

    /// <summary>The largest of the laws' own thresholds, which holds whichever law is the true one.</summary>
    public static double RobustSafe(IReadOnlyList<Law> laws, double beta, int samples, Random random) =>
        laws.Max(law => Gaussian(law, beta, samples, random));

    private static double[] QuadraticForms(Law law, int samples, Random random)
    {
        const int Batch = 1000;
        var limit = new CentralLimit(law);
        var values = new List<double>(samples);
        while (values.Count < samples)
        {
            Matrix<double> vectors = limit.Root * Matrix<double>.Build.Random(
                limit.Root.ColumnCount, Math.Min(Batch, samples - values.Count), new Normal(random));
            values.AddRange((limit.Hessian * vectors).PointwiseMultiply(vectors).ColumnSums());
        }

        return [.. values];
    }

    // Equation 22.
    private static double UpperQuantile(double[] values, double beta)
    {
        Array.Sort(values);
        return values[Math.Clamp((int)Math.Ceiling((1 - beta) * (values.Length + 1)) - 1, 0, values.Length - 1)];
    }
}
