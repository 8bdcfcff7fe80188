using FlowGuard.Statistics.BayesianHmm;
using FlowGuard.Statistics.MovingAnomaly;

namespace FlowGuard.Benchmarks.Papers.Models;

/// <summary>A target that appears in a network of sensors and then moves (James, Ford and Molloy, section IV-B).</summary>
internal static class MovingTarget
{
    public static ChangeModel Following(SparseChain moves) => new(
        Before: new SparseChain(1, [new Edge(0, 0)], stay: 0, jump: 0, startAnywhere: true),
        Initial: [1],
        Entry: [.. Enumerable.Range(0, moves.Nodes).Select(node => new Edge(0, node, moves.Start[node]))],
        After: moves);
}
