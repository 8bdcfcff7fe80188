namespace FlowGuard.Statistics.MovingAnomaly;

/// <summary>
/// The forward filter for the anomaly's location (Rovatsos, Zou and Veeravalli, 4.9 to 4.12). The posterior is kept
/// normalised and its mass as a logarithm, so that no ratio overflows.
/// </summary>
internal sealed class LocationFilter(int nodes)
{
    // Keeps a step's likelihood above zero when the evidence points at a node that the chain cannot reach.
    private const double Floor = 1e-290;

    public double[] Posterior { get; private set; } = new double[nodes];

    /// <summary>The log-likelihood ratio gathered so far; minus infinity before the first step.</summary>
    public double LogMass { get; set; } = double.NegativeInfinity;

    /// <summary>Takes a step, and returns its log-likelihood ratio less the scale of <paramref name="likelihoods"/>.</summary>
    /// <param name="chain">How the anomaly moves.</param>
    /// <param name="fresh">The probability that the anomaly appears in this step, rather than moves on.</param>
    /// <param name="likelihoods">Each node's likelihood ratio, scaled so that the largest is 1.</param>
    /// <param name="scratch">An array of the same length, which is exchanged for another.</param>
    public double Step(SparseChain chain, double fresh, ReadOnlySpan<double> likelihoods, ref double[] scratch)
    {
        double[] next = scratch;
        if (fresh < 1)
            chain.Advance(Posterior, next);
        ReadOnlySpan<double> start = chain.Start;
        double sum = 0;
        for (int node = 0; node < next.Length; node++)
            sum += next[node] = ((fresh * start[node]) + ((1 - fresh) * next[node]) + Floor) * likelihoods[node];
        double scale = 1 / sum;
        for (int node = 0; node < next.Length; node++)
            next[node] *= scale;
        (scratch, Posterior) = (Posterior, next);
        return Math.Log(sum);
    }

    /// <summary>Carries the posterior over to a new numbering. The mass of a removed node is lost.</summary>
    public void Renumber(int count, ReadOnlySpan<int> newIndexes)
    {
        double[] moved = new double[count];
        for (int node = 0; node < newIndexes.Length; node++)
        {
            if (newIndexes[node] >= 0)
                moved[newIndexes[node]] += Posterior[node];
        }

        Posterior = moved;
    }
}
