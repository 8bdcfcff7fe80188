using FlowGuard.Flows;
using FlowGuard.Statistics.Clustering;

namespace FlowGuard.Detection.Windows;

/// <summary>The default alphabet: k-means clusters of flows that are alike on a logarithmic scale.</summary>
internal sealed class FeatureAlphabet : IAlphabet
{
    private const int Dimensions = 8;

    // Distances are in doublings of size. Another protocol or direction counts as a factor of 8 in size,
    // and another outcome as a factor of 64, so that failures get symbols of their own.
    private const float OtherKind = 3, OtherOutcome = 6, DurationWeight = 0.2f;
    private readonly Centres _centres;

    public FeatureAlphabet(ReadOnlySpan<FlowCode> sample, int symbols)
    {
        float[] points = new float[sample.Length * Dimensions];
        for (int i = 0; i < sample.Length; i++)
            Place(sample[i], points.AsSpan(i * Dimensions, Dimensions));
        _centres = KMeans.Fit(points, Dimensions, symbols, seed: 1);
    }

    public int Size => _centres.Count;

    public int SymbolOf(FlowCode code)
    {
        Span<float> point = stackalloc float[Dimensions];
        Place(code, point);
        return _centres.Nearest(point);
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
