namespace FlowGuard.Statistics.MovingAnomaly;

/// <summary>A directed edge. Weights are relative to those of the other edges from the same node.</summary>
internal readonly record struct Edge(int From, int To, double Weight = 1);

/// <summary>
/// The Markov chain by which an anomaly moves: it stays, follows an edge, or jumps to any node.
/// The paper has no jump, but an intruder need not follow known contacts. From a node without edges, every move is a jump.
/// </summary>
internal sealed class SparseChain
{
    private readonly double _stay;
    private readonly double _jump;

    // The edges from node n are _firstEdge[n] up to _firstEdge[n + 1], in the order of their targets.
    private readonly int[] _firstEdge;
    private readonly int[] _targets;
    private readonly double[] _probabilities;
    private readonly double[] _start;

    /// <param name="nodes">The number of nodes.</param>
    /// <param name="edges">In any order; repeated edges add up.</param>
    /// <param name="stay">The probability of staying for a step.</param>
    /// <param name="jump">The probability of a jump to a node drawn evenly from all.</param>
    /// <param name="startAnywhere">Whether an anomaly appears evenly on all nodes, rather than by the stationary law.</param>
    public SparseChain(int nodes, ReadOnlySpan<Edge> edges, double stay, double jump, bool startAnywhere = false)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(nodes);
        if (!(stay >= 0 && jump >= 0 && stay + jump <= 1))
            throw new ArgumentOutOfRangeException(nameof(stay), "The probabilities to stay and to jump add up to at most 1.");
        (_stay, _jump) = (stay, jump);
        _firstEdge = new int[nodes + 1];
        double[] totals = new double[nodes];
        foreach (Edge edge in edges)
        {
            if ((uint)edge.From >= nodes || (uint)edge.To >= nodes || !(edge.Weight > 0 && double.IsFinite(edge.Weight)))
                throw new ArgumentException($"{edge} must join two of the nodes with a positive weight.", nameof(edges));
            _firstEdge[edge.From + 1]++;
            totals[edge.From] += edge.Weight;
        }

        for (int node = 0; node < nodes; node++)
            _firstEdge[node + 1] += _firstEdge[node];
        _targets = new int[edges.Length];
        _probabilities = new double[edges.Length];
        int[] next = [.. _firstEdge];
        foreach (Edge edge in edges)
        {
            int at = next[edge.From]++;
            (_targets[at], _probabilities[at]) = (edge.To, (1 - stay - jump) * edge.Weight / totals[edge.From]);
        }

        for (int node = 0; node < nodes; node++)
            Array.Sort(_targets, _probabilities, _firstEdge[node], _firstEdge[node + 1] - _firstEdge[node]);
        _start = new double[nodes];
        Array.Fill(_start, 1.0 / nodes);
        if (!startAnywhere)
            Settle(_start);
    }

    private SparseChain(BinaryReader reader)
    {
        (_stay, _jump) = (reader.ReadDouble(), reader.ReadDouble());
        (_firstEdge, _targets) = (reader.ReadArray<int>(), reader.ReadArray<int>());
        (_probabilities, _start) = (reader.ReadArray<double>(), reader.ReadArray<double>());
    }

    public int Nodes => _start.Length;

    /// <summary>Where an anomaly first appears: the paper's α.</summary>
    public ReadOnlySpan<double> Start => _start;

    public static SparseChain Load(BinaryReader reader) => new(reader);

    /// <summary>Moves a distribution on by one step, in O(nodes + edges).</summary>
    public void Advance(ReadOnlySpan<double> now, Span<double> next)
    {
        double jumping = 0;
        for (int node = 0; node < now.Length; node++)
            jumping += now[node] * JumpFrom(node);
        next.Fill(jumping / Nodes);
        for (int node = 0; node < now.Length; node++)
        {
            double mass = now[node];
            next[node] += _stay * mass;
            for (int edge = _firstEdge[node], end = _firstEdge[node + 1]; edge < end; edge++)
                next[_targets[edge]] += _probabilities[edge] * mass;
        }
    }

    /// <summary>The probability of one step: the paper's λ.</summary>
    public double Probability(int from, int to)
    {
        double probability = (JumpFrom(from) / Nodes) + (from == to ? _stay : 0);
        int first = _firstEdge[from], end = _firstEdge[from + 1];
        int edge = Array.BinarySearch(_targets, first, end - first, to);
        while (edge > first && _targets[edge - 1] == to)
            edge--;
        for (; edge >= 0 && edge < end && _targets[edge] == to; edge++)
            probability += _probabilities[edge];
        return probability;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_stay);
        writer.Write(_jump);
        writer.WriteArray(_firstEdge);
        writer.WriteArray(_targets);
        writer.WriteArray(_probabilities);
        writer.WriteArray(_start);
    }

    private double JumpFrom(int node) => _firstEdge[node] == _firstEdge[node + 1] ? 1 - _stay : _jump;

    // Power iteration, averaged so that a periodic chain settles too. The false-alarm bound holds for any starting law,
    // so a chain that mixes too slowly for the limit loses only a little speed of detection.
    private void Settle(double[] law)
    {
        const int MostIterations = 300;
        const double Tolerance = 1e-10;
        double[] next = new double[law.Length];
        double change = 1;
        for (int iteration = 0; iteration < MostIterations && change > Tolerance; iteration++)
        {
            Advance(law, next);
            change = 0;
            for (int node = 0; node < law.Length; node++)
            {
                change += Math.Abs(next[node] - law[node]);
                law[node] = (law[node] + next[node]) / 2;
            }
        }
    }
}
