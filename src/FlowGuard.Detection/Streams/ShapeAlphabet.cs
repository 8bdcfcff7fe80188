using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Statistics.Clustering;

namespace FlowGuard.Detection.Streams;

/// <summary>
/// The types of connection on this network: k-means over the distinct shapes that it has had, so that a rare region gets a
/// centre as readily as a busy one. Type 0 is "unanswered".
/// </summary>
internal sealed class ShapeAlphabet : IArchived
{
    public const int Size = 12;

    private readonly byte[] _types = new byte[Shape.Count];
    private readonly ushort[] _typical = new ushort[Size];

    public int TypeOf(Shape shape) => _types[shape.Code];

    /// <summary>The observed shape that is nearest to a type's centre.</summary>
    public Shape Typical(int type) => new(_typical[type]);

    /// <summary>The types that some shape belongs to.</summary>
    public IEnumerable<int> Types => Enumerable.Range(0, Size).Where(type => type == 0 || _typical[type] != 0);

    /// <summary>Fits the alphabet anew.</summary>
    /// <param name="seen">For each shape's code, whether it has occurred.</param>
    public void Fit(ReadOnlySpan<bool> seen)
    {
        List<float> points = [];
        Span<float> point = stackalloc float[Shape.Dimensions];
        for (int code = 0; code < Shape.Count; code++)
        {
            var shape = new Shape((ushort)code);
            shape.Locate(point);
            if (seen[code] && !shape.IsUnanswered)
                points.AddRange(point);
        }

        if (points.Count == 0)
            return;
        Centres centres = KMeans.Fit([.. points], Shape.Dimensions, Size - 1, seed: 1);
        Span<float> nearest = stackalloc float[Size];
        nearest.Fill(float.MaxValue);
        Array.Clear(_typical);
        for (int code = 0; code < Shape.Count; code++)
        {
            var shape = new Shape((ushort)code);
            if (shape.IsUnanswered)
                continue;
            shape.Locate(point);
            int type = _types[code] = (byte)(1 + centres.Nearest(point, out float distance));
            if (seen[code] && distance < nearest[type])
                (nearest[type], _typical[type]) = (distance, shape.Code);
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Values<byte>(_types);
        archive.Values<ushort>(_typical);
    }
}
