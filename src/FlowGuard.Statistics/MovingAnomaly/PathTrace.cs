namespace FlowGuard.Statistics.MovingAnomaly;

/// <summary>Where the anomaly was at one step, and that node's log-likelihood ratio then.</summary>
internal readonly record struct Visit(int Node, double Ratio);

/// <summary>
/// Keeps the likeliest few nodes of each recent step, and finds the likeliest path through them by Viterbi's
/// algorithm with a free onset. Its memory does not grow with the network.
/// </summary>
internal sealed class PathTrace
{
    /// <summary>The longest path, in steps.</summary>
    public const int Depth = 240;

    // The path is exact for networks of up to this many nodes.
    private const int Width = 24;
    private const int NoNode = -1;

    private readonly int[] _nodes = new int[Depth * Width];
    private readonly double[] _ratios = new double[Depth * Width];
    private int _newest;
    private int _steps;

    public void Clear() => _steps = 0;

    public void Record(ReadOnlySpan<double> posterior, ReadOnlySpan<double> ratios)
    {
        _newest = (_newest + 1) % Depth;
        _steps = Math.Min(_steps + 1, Depth);
        Span<int> best = _nodes.AsSpan(_newest * Width, Width);
        best.Fill(NoNode);
        for (int node = 0; node < posterior.Length; node++)
        {
            int at = Math.Min(node, Width);
            for (; at > 0 && posterior[best[at - 1]] < posterior[node]; at--)
            {
                if (at < Width)
                    best[at] = best[at - 1];
            }

            if (at < Width)
                best[at] = node;
        }

        for (int i = 0; i < Width && best[i] != NoNode; i++)
            _ratios[(_newest * Width) + i] = LogDomain.Finite(ratios[best[i]]);
    }

    public void Renumber(ReadOnlySpan<int> newIndexes)
    {
        for (int age = 0; age < _steps; age++)
        {
            foreach (ref int node in _nodes.AsSpan(Row(age), Width))
                node = node < 0 ? NoNode : newIndexes[node];
        }
    }

    /// <summary>One visit a step, from the onset to the newest step.</summary>
    public List<Visit> Likeliest(SparseChain chain)
    {
        double[] scores = new double[Depth * Width];
        int[] previous = new int[Depth * Width];
        int last = NoNode;
        for (int age = _steps - 1; age >= 0; age--)
        {
            last = NoNode;
            for (int at = Row(age); at < Row(age) + Width; at++)
            {
                if (_nodes[at] < 0)
                    continue;
                (double score, previous[at]) = (Math.Log(chain.Start[_nodes[at]]), NoNode);
                for (int from = Row(age + 1), end = from + Width; age + 1 < _steps && from < end; from++)
                {
                    if (_nodes[from] < 0 || scores[from] <= score)
                        continue;
                    double moved = scores[from] + Math.Log(chain.Probability(_nodes[from], _nodes[at]));
                    if (moved > score)
                        (score, previous[at]) = (moved, from);
                }

                scores[at] = score + _ratios[at];
                if (last == NoNode || scores[at] > scores[last])
                    last = at;
            }
        }

        List<Visit> path = [];
        for (; last != NoNode; last = previous[last])
            path.Add(new Visit(_nodes[last], _ratios[last]));
        path.Reverse();
        return path;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_newest);
        writer.Write(_steps);
        writer.WriteArray(_nodes);
        writer.WriteArray(_ratios);
    }

    public void Load(BinaryReader reader)
    {
        (_newest, _steps) = (reader.ReadInt32(), reader.ReadInt32());
        reader.ReadInto(_nodes);
        reader.ReadInto(_ratios);
    }

    private int Row(int age) => (_newest - age + Depth) % Depth * Width;
}
