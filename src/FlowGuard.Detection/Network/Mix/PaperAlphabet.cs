using FlowGuard.Statistics.Clustering;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// The alphabet of Zhang and Paschalidis, section V-C: the cluster of the source address, and levels of its distance
/// from the centre, of the flow's size and of its duration. Levels are equal parts of the logarithmic range in the sample.
/// </summary>
internal sealed class PaperAlphabet : IAlphabet
{
    private const int Dimensions = 3;
    private readonly Centres _clusters;
    private readonly Levels _distances, _sizes, _durations;

    public PaperAlphabet(FlowCode[] sample, WindowOptions options)
    {
        float[] points = new float[sample.Length * Dimensions];
        for (int i = 0; i < sample.Length; i++)
            Place(sample[i], points.AsSpan(i * Dimensions, Dimensions));
        _clusters = KMeans.Fit(points, Dimensions, options.AddressClusters, seed: 1);
        _distances = Levels.Of(sample, code => Locate(code).Distance, options.DistanceLevels);
        _sizes = Levels.Of(sample, code => code.Size, options.SizeLevels);
        _durations = Levels.Of(sample, code => code.Duration, options.DurationLevels);
    }

    public int Size => _clusters.Count * _distances.Count * _sizes.Count * _durations.Count;

    public int SymbolOf(FlowCode code)
    {
        (int symbol, float distance) = Locate(code);
        symbol = (symbol * _distances.Count) + _distances.At(distance);
        symbol = (symbol * _sizes.Count) + _sizes.At(code.Size);
        return (symbol * _durations.Count) + _durations.At(code.Duration);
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
        int cluster = _clusters.Nearest(point, out float squaredDistance);
        return (cluster, FlowCode.Log(1 + MathF.Sqrt(squaredDistance)));
    }

    private readonly record struct Levels(float Least, float Width, int Count)
    {
        public static Levels Of(FlowCode[] sample, Converter<FlowCode, float> feature, int count)
        {
            float[] values = Array.ConvertAll(sample, feature);
            float least = values.Min();

            // The margin lets a feature that never varied still show a rise.
            return new Levels(least, (values.Max() - least + 0.01f) / count, count);
        }

        public int At(float value) => Math.Clamp((int)((value - Least) / Width), 0, Count - 1);
    }
}
