using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Statistics.Clustering;

/// <summary>Cluster centres, laid out so that the nearest is searched four centres at a time.</summary>
internal sealed class Centres
{
    // 128 bits on every processor: the same sums in the same order give the same clusters everywhere.
    private const int Lanes = 4;
    private readonly float[] _coordinates;
    private readonly Vector128<float>[] _groups;

    /// <summary>Takes the coordinates of one centre after another.</summary>
    public Centres(ReadOnlySpan<float> coordinates, int dimensions)
    {
        _coordinates = coordinates.ToArray();
        Dimensions = dimensions;
        Count = coordinates.Length / dimensions;
        _groups = new Vector128<float>[(Count + Lanes - 1) / Lanes * dimensions];
        Array.Fill(_groups, Vector128.Create(float.PositiveInfinity));
        for (int i = 0; i < coordinates.Length; i++)
        {
            (int centre, int dimension) = Math.DivRem(i, dimensions);
            ref Vector128<float> group = ref _groups[(centre / Lanes * dimensions) + dimension];
            group = group.WithElement(centre % Lanes, coordinates[i]);
        }
    }

    public int Count { get; }

    public int Dimensions { get; }

    public ReadOnlySpan<float> Coordinates => _coordinates;

    /// <summary>The index of the centre at the least Euclidean distance.</summary>
    public int Nearest(ReadOnlySpan<float> point) => Nearest(point, out _);

    /// <inheritdoc cref="Nearest(ReadOnlySpan{float})"/>
    // Ahead-of-time compilation leaves this out, and the quick first tier makes a call of each vector operation.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Nearest(ReadOnlySpan<float> point, out float squaredDistance)
    {
        Vector128<float> least = Vector128.Create(float.MaxValue);
        Vector128<int> nearest = Vector128<int>.Zero, indices = Vector128<int>.Indices;
        for (int first = 0; first < _groups.Length; first += point.Length)
        {
            ReadOnlySpan<Vector128<float>> group = _groups.AsSpan(first, point.Length);
            Vector128<float> distance = Vector128<float>.Zero;
            for (int dimension = 0; dimension < group.Length; dimension++)
            {
                Vector128<float> difference = group[dimension] - Vector128.Create(point[dimension]);
                distance += difference * difference;
            }

            nearest = Vector128.ConditionalSelect(Vector128.LessThan(distance, least).AsInt32(), indices, nearest);
            least = Vector128.MinNative(distance, least);
            indices += Vector128.Create(Lanes);
        }

        Vector128<float> overall = Vector128.MinNative(least, Vector128.Shuffle(least, Vector128.Create(2, 3, 0, 1)));
        overall = Vector128.MinNative(overall, Vector128.Shuffle(overall, Vector128.Create(1, 0, 3, 2)));
        squaredDistance = overall.ToScalar();
        return nearest[BitOperations.TrailingZeroCount(Vector128.Equals(least, overall).ExtractMostSignificantBits())];
    }
}
