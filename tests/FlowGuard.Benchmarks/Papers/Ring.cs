using FlowGuard.Statistics.MovingAnomaly;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Benchmarks.Papers;

/// <summary>Ten sensors in a ring, and an anomaly that stays or steps to either side and turns N(0,1) into N(2,1).</summary>
internal sealed class Ring(Random random)
{
    private const int Nodes = 10;
    private const double Shift = 2;
    private readonly double[] _ratios = new double[Nodes];
    private int _location = random.Next(Nodes);

    public static SparseChain Chain { get; } = new(
        Nodes,
        [.. Enumerable.Range(0, Nodes)
            .SelectMany(node => (Edge[])[new(node, (node + 1) % Nodes), new((node + 1) % Nodes, node)])],
        stay: 1.0 / 3,
        jump: 0);

    /// <summary>Each sensor's log-likelihood ratio in the next step.</summary>
    public double[] Next(bool changed)
    {
        _location = (_location + Nodes + random.Next(-1, 2)) % Nodes;
        for (int node = 0; node < Nodes; node++)
            _ratios[node] = Shift * (Normal.Sample(random, changed && node == _location ? Shift : 0, 1) - (Shift / 2));
        return _ratios;
    }
}
