using FlowGuard.Statistics.MovingAnomaly;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Statistics.Tests.MovingAnomaly;

/// <summary>Random chains and evidence, and sums over every path through them.</summary>
internal static class SmallNetwork
{
    /// <summary>Edges may repeat or loop, and the last node has none.</summary>
    public static SparseChain Chain(int nodes, Random random) => new(
        nodes,
        [.. Enumerable.Range(0, 2 * nodes)
            .Select(_ => new Edge(random.Next(nodes - 1), random.Next(nodes), 0.1 + random.NextDouble()))],
        stay: 0.3,
        jump: 0.05);

    public static double[][] Ratios(int steps, int nodes, Random random, double mean = 0) =>
        [.. Enumerable.Range(0, steps).Select(_ => Normal.Samples(random, mean, 1.5).Take(nodes).ToArray())];

    public static IEnumerable<int[]> Paths(int nodes, int length) => length == 0
        ? [[]]
        : Paths(nodes, length - 1).SelectMany(path => Enumerable.Range(0, nodes).Select(node => (int[])[.. path, node]));

    /// <summary>The probability of a path times its likelihood ratio.</summary>
    public static double Weight(SparseChain chain, double[][] ratios, int[] path) => path
        .Select((node, step) =>
            (step == 0 ? chain.Start[node] : chain.Probability(path[step - 1], node)) * Math.Exp(ratios[step][node]))
        .Aggregate(1.0, (product, factor) => product * factor);

    /// <summary>The log-likelihood ratio of an anomaly that is there in all the given steps.</summary>
    public static double LogRatio(SparseChain chain, double[][] ratios) =>
        Math.Log(Paths(chain.Nodes, ratios.Length).Sum(path => Weight(chain, ratios, path)));
}
