namespace FlowGuard.Statistics.Hoeffding;

/// <summary>
/// The statistic 2nD of <see cref="Divergence"/> for a window of a few symbols, at a cost that grows with the window and not
/// with the alphabet.
/// </summary>
internal static class ShortPath
{
    public const int Longest = 64;

    private static readonly double[] Logarithms = [.. Enumerable.Range(0, Longest + 1).Select(count => Math.Log(count))];

    /// <summary>The log-likelihood of a path's transitions under their own frequencies.</summary>
    public static double OwnLogLikelihood(ReadOnlySpan<byte> path)
    {
        double sum = 0;
        for (int i = 1; i < path.Length; i++)
        {
            (int same, int departures) = Count(path, path[i - 1], path[i]);
            sum += Logarithms[same] - Logarithms[departures];
        }

        return sum;
    }

    /// <summary>The log-likelihood of a path's transitions under a law.</summary>
    public static double LogLikelihood(ReadOnlySpan<byte> path, Law law)
    {
        ReadOnlySpan<double> logs = law.LogTransitions;
        double sum = 0;
        for (int i = 1; i < path.Length; i++)
            sum += logs[(path[i - 1] * law.Symbols) + path[i]];
        return sum;
    }

    /// <summary>The same under the law that <see cref="Law.Around"/> would learn from another path.</summary>
    public static double LogLikelihood(ReadOnlySpan<byte> path, ReadOnlySpan<byte> example, Law prior, double priorWeight)
    {
        double product = 1;
        for (int i = 1; i < path.Length; i++)
        {
            (int same, int departures) = Count(example, path[i - 1], path[i]);
            product *= (same + (priorWeight * prior.Transitions[(path[i - 1] * prior.Symbols) + path[i]]))
                / (departures + priorWeight);
        }

        return Math.Log(product);
    }

    private static (int Same, int Departures) Count(ReadOnlySpan<byte> path, byte from, byte to)
    {
        int same = 0, departures = 0;
        for (int i = 1; i < path.Length; i++)
        {
            int leaves = path[i - 1] == from ? 1 : 0;
            departures += leaves;
            same += leaves & (path[i] == to ? 1 : 0);
        }

        return (same, departures);
    }
}
