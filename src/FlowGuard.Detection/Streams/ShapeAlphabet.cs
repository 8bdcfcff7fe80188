using FlowGuard.Detection.Connections;
using FlowGuard.Statistics.Clustering;

namespace FlowGuard.Detection.Streams;

/// <summary>The types of connection: a shape has that of the nearest k-means centre. Type 0 is "unanswered".</summary>
internal sealed class ShapeAlphabet
{
    public const int Size = 16;

    private readonly byte[] _types = new byte[Shape.Count];

    /// <param name="centres">Of at most <see cref="Size"/> - 1 types, in the space of <see cref="Shape.Locate"/>.</param>
    public ShapeAlphabet(Centres centres)
    {
        Centres = centres;
        Span<float> point = stackalloc float[Shape.Dimensions];
        for (int code = 0; code < Shape.Count; code++)
        {
            var shape = new Shape((ushort)code);
            shape.Locate(point);
            _types[code] = (byte)(shape.IsUnanswered ? 0 : 1 + centres.Nearest(point));
        }
    }

    public Centres Centres { get; }

    public int TypeOf(Shape shape) => _types[shape.Code];

    /// <summary>The shape at a type's centre.</summary>
    public Shape Typical(int type) =>
        type == 0 ? default : Shape.At(Centres.Coordinates.Slice((type - 1) * Shape.Dimensions, Shape.Dimensions));
}
