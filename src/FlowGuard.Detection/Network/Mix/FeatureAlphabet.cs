using FlowGuard.Flows;
using FlowGuard.Statistics.Clustering;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// The default alphabet: k-means clusters of flows that are alike on a logarithmic scale, and a symbol for flows far from all.
/// </summary>
internal sealed class FeatureAlphabet : IAlphabet
{
    private const int Dimensions = 8;

    // Distances are in doublings of size. Another protocol or direction counts as a factor of 8 in size,
    // and another outcome as a factor of 64, so that failures get symbols of their own.
    private const float OtherKind = 3, OtherOutcome = 6, DurationWeight = 0.2f;

    // A flow is novel at twice the distance from its centre that 99 in 100 keep,
    // and never for a difference in size under a fifth.
    private const float NearShare = 0.99f, ReachFactor = 2, LeastReach = 0.25f;

    // Most flows are like one of the last few thousand.
    private const int RecentLog2 = 12;

    private readonly (ulong Key, int Symbol)[] _recent = new (ulong, int)[1 << RecentLog2];
    private readonly Centres _centres;
    private readonly float _squaredReach;

    public FeatureAlphabet(ReadOnlySpan<FlowCode> sample, int symbols)
    {
        float[] points = new float[sample.Length * Dimensions];
        for (int i = 0; i < sample.Length; i++)
            Place(sample[i], points.AsSpan(i * Dimensions, Dimensions));
        _centres = KMeans.Fit(points, Dimensions, symbols - 1, seed: 1);
        float[] distances = new float[sample.Length];
        for (int i = 0; i < sample.Length; i++)
            _centres.Nearest(points.AsSpan(i * Dimensions, Dimensions), out distances[i]);
        Array.Sort(distances);
        _squaredReach =
            Math.Max(LeastReach * LeastReach, ReachFactor * ReachFactor * distances[(int)(NearShare * sample.Length)]);
    }

    public int Size => _centres.Count + 1;

    public int SymbolOf(FlowCode code)
    {
        ulong key = code.WithoutSource.Bits + 1;
        ref (ulong Key, int Symbol) known = ref _recent[(key * 0x9E3779B97F4A7C15) >> (64 - RecentLog2)];
        if (known.Key != key)
            known = (key, Nearest(code));
        return known.Symbol;
    }

    private int Nearest(FlowCode code)
    {
        Span<float> point = stackalloc float[Dimensions];
        Place(code, point);
        int nearest = _centres.Nearest(point, out float squaredDistance);
        return squaredDistance <= _squaredReach ? nearest : _centres.Count;
    }

    private static void Place(FlowCode code, Span<float> point)
    {
        point[0] = code.Sent;
        point[1] = code.Received;
        point[2] = DurationWeight * code.Duration;
        point[3] = FlowCode.Log(1 + code.Port);
        point[4] = code.Protocol == IpProtocol.Tcp ? OtherKind : 0;
        point[5] = code.FromHome ? OtherKind : 0;
        point[6] = code.ToHome ? OtherKind : 0;
        point[7] = code.Unanswered ? OtherOutcome : 0;
    }
}
