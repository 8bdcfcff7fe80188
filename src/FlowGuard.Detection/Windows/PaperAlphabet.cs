using FlowGuard.Statistics.Clustering;

namespace FlowGuard.Detection.Windows;

/// <summary>
/// The alphabet of Zhang and Paschalidis, section V-C: the cluster of the source address, and levels of its distance
/// from the centre, of the flow's size and of its duration. Levels are found by k-means in one dimension.
/// </summary>
internal sealed class PaperAlphabet : IAlphabet
{
    private const int Dimensions = 3;
    private readonly Centres _clusters, _distances, _sizes, _durations;

    public PaperAlphabet(FlowCode[] sample, WindowOptions options)
    {
        float[] points = new float[sample.Length * Dimensions];
        for (int i = 0; i < sample.Length; i++)
            Place(sample[i], points.AsSpan(i * Dimensions, Dimensions));
        _clusters = KMeans.Fit(points, Dimensions, options.AddressClusters, seed: 1);
        _distances = Levels(code => Locate(code).Distance, options.DistanceLevels);
        _sizes = Levels(code => code.Size, options.SizeLevels);
        _durations = Levels(code => code.Duration, options.DurationLevels);

        Centres Levels(Converter<FlowCode, float> feature, int count) => KMeans.Fit(Array.ConvertAll(sample, feature), 1, count, seed: 1);
    }

    public int Size => _clusters.Count * _distances.Count * _sizes.Count * _durations.Count;

    public int SymbolOf(FlowCode code)
    {
        (int symbol, float distance) = Locate(code);
        symbol = (symbol * _distances.Count) + _distances.Nearest([distance]);
        symbol = (symbol * _sizes.Count) + _sizes.Nearest([code.Size]);
        return (symbol * _durations.Count) + _durations.Nearest([code.Duration]);
    }

    private static void Place(FlowCode code, Span<float> point)
    {
        (int network, int subnet, int host) = code.Source;
        (point[0], point[1], point[2]) = (network << 16, subnet << 8, host);
    }

    private (int Cluster, float Distance) Locate(FlowCode code)
    {
        Span<float> point = stackalloc float[Dimensions];
        Place(code, point);
        int cluster = _clusters.Nearest(point);
        return (cluster, FlowCode.Log(1 + MathF.Sqrt(KMeans.SquaredDistance(point, _clusters[cluster]))));
    }
}
