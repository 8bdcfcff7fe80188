using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Benchmarks.Papers.Models;

/// <summary>Markov chains whose laws are given, not learned, as the paper's experiments have them.</summary>
internal static class KnownChain
{
    /// <summary>The law of a positive transition matrix, given row after row.</summary>
    public static Law LawOf(ReadOnlySpan<double> transitions) =>
        new(transitions.ToArray(), CentralLimit.Stationary(transitions, (int)Math.Sqrt(transitions.Length)));

    /// <summary>Counts a stationary sample path with the given number of transitions.</summary>
    public static TransitionCounts Sample(this Law law, int transitions, Random random)
    {
        var counts = new TransitionCounts(law.Symbols);
        int from = Draw(law.Shares, random);
        for (int i = 0; i < transitions; i++)
        {
            int to = Draw(law.Transitions.Slice(from * law.Symbols, law.Symbols), random);
            counts.Add(from, to);
            from = to;
        }

        return counts;
    }

    private static int Draw(ReadOnlySpan<double> probabilities, Random random)
    {
        int index = 0;
        for (double rest = random.NextDouble(); index < probabilities.Length - 1 && (rest -= probabilities[index]) >= 0;)
            index++;
        return index;
    }
}
