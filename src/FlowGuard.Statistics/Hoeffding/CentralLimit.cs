using MathNet.Numerics.LinearAlgebra;

namespace FlowGuard.Statistics.Hoeffding;

/// <summary>The Gaussian limit of a law's empirical pair frequencies (Zhang and Paschalidis, section IV).</summary>
internal sealed class CentralLimit
{
    public CentralLimit(Law law)
    {
        int n = law.Symbols, pairs = n * n;
        double[] q = law.Transitions.ToArray(), stationary = Stationary(q, n);
        double[] pi = [.. q.Select((probability, pair) => stationary[pair / n] * probability)];

        // Equation 19.
        Hessian = Matrix<double>.Build.Dense(
            pairs, pairs, (a, b) => a / n != b / n ? 0 : (a == b ? 1 / pi[a] : 0) - (1 / stationary[a / n]));

        // Equation 13. Its sum over the powers of P (equation 3) is the fundamental matrix less the identity.
        Matrix<double> fundamental = Matrix<double>.Build
            .Dense(pairs, pairs, (a, b) => (a == b ? 1 : 0) - (a % n == b / n ? q[b] : 0) + pi[b]).Inverse();
        Covariance = Matrix<double>.Build.Dense(pairs, pairs, (a, b) =>
            (pi[a] * fundamental[a, b]) + (pi[b] * fundamental[b, a]) - (pi[a] * pi[b]) - (a == b ? pi[a] : 0));

        // Remark 3: rounding leaves some eigenvalues of Λ just below zero.
        var spectrum = Covariance.Evd(Symmetricity.Symmetric);
        Root = spectrum.EigenVectors * spectrum.D.Map(value => Math.Sqrt(Math.Max(0, value)));
    }

    /// <summary>∇²h(π).</summary>
    public Matrix<double> Hessian { get; }

    /// <summary>Λ.</summary>
    public Matrix<double> Covariance { get; }

    /// <summary>R with RR' = Λ, which turns standard normal vectors into samples of the limit.</summary>
    public Matrix<double> Root { get; }

    /// <summary>The stationary distribution of a transition matrix given row after row.</summary>
    public static double[] Stationary(ReadOnlySpan<double> transitions, int symbols)
    {
        // Read column by column, the matrix is Q'; the solution of (I - Q' + 11')x = 1 sums to one.
        Matrix<double> system = Matrix<double>.Build.DenseIdentity(symbols) + 1
            - Matrix<double>.Build.Dense(symbols, symbols, transitions.ToArray());
        return system.Solve(Vector<double>.Build.Dense(symbols, 1)).ToArray();
    }

    /// <summary>The eigenvalues of ∇²h·Λ, ascending. They are taken from the symmetric R'·∇²h·R, which is stable.</summary>
    public double[] Eigenvalues() =>
        [.. Root.TransposeThisAndMultiply(Hessian * Root).Evd(Symmetricity.Symmetric).D.Diagonal().Order()];
}
