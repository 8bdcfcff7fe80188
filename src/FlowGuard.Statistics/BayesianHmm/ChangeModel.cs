using FlowGuard.Statistics.MovingAnomaly;

namespace FlowGuard.Statistics.BayesianHmm;

/// <summary>The hidden chains before and after a change (James, Ford and Molloy, section III).</summary>
/// <param name="Before">A_b.</param>
/// <param name="Initial">The law of the state before the first observation.</param>
/// <param name="Entry">A_ν: edges from states before to states after, whose weights from each state add up to 1.</param>
/// <param name="After">A_a.</param>
internal sealed record ChangeModel(SparseChain Before, double[] Initial, Edge[] Entry, SparseChain After)
{
    /// <summary>
    /// A periodic process that changes to one of several others, at any of their phases (section IV-A). The first
    /// observation has phase 0. The states after the change are the phases of each cycle in turn.
    /// </summary>
    public static ChangeModel Periodic(int period, params int[] periodsAfter)
    {
        List<Edge> entry = [];
        int first = 0;
        foreach (int length in periodsAfter)
        {
            for (int i = 0; i < period * length; i++)
                entry.Add(new Edge(i / length, first + (i % length), 1.0 / (length * periodsAfter.Length)));
            first += length;
        }

        double[] initial = new double[period];
        initial[^1] = 1;
        return new ChangeModel(Cycles([period]), initial, [.. entry], Cycles(periodsAfter));
    }

    private static SparseChain Cycles(int[] periods)
    {
        var edges = new Edge[periods.Sum()];
        int first = 0;
        foreach (int period in periods)
        {
            for (int phase = 0; phase < period; phase++)
                edges[first + phase] = new Edge(first + phase, first + ((phase + 1) % period));
            first += period;
        }

        return new SparseChain(edges.Length, edges, stay: 0, jump: 0, startAnywhere: true);
    }
}
