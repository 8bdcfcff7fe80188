using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Baseline;

/// <summary>The sizes of a service's connections, in the steps of a shape, as of the last fit.</summary>
internal sealed class ServiceSizes : IArchived
{
    // A connection is oversized where fewer than this share of the contacts began with one as large.
    private const float OversizedShare = 0.02f, FewestForOversized = 1 / OversizedShare, FewestForMeans = 8;

    // A service whose oversized connections start at or below this is no way to move data.
    private const int LargestSmallService = 4096;

    private readonly float[] _sent = new float[16], _packetSizes = new float[8];
    private int _largeSent = int.MaxValue, _largePackets = int.MaxValue;
    private float _meanSent = -1, _meanPacketSize;

    public bool IsKnown => _meanSent >= 0;

    public float MeanSent => _meanSent;

    public float MeanPacketSize => _meanPacketSize;

    /// <summary>The size under which nearly all packets stay, on a service of small exchanges; else 0.</summary>
    public ushort LargePacket => Shape.PacketSizeAt(_largePackets);

    /// <summary>Whether enough has been counted to say what is oversized.</summary>
    public bool HasEnough { get; private set; }

    public void Count(Shape shape)
    {
        _sent[shape.Sent]++;
        _packetSizes[shape.PacketSize]++;
    }

    /// <summary>Whether this is a service of small exchanges, and the shape is larger than nearly all of them.</summary>
    public bool IsOversized(Shape shape) => shape.Sent >= _largeSent || shape.PacketSize >= _largePackets;

    /// <param name="fading">What is left of the counts so far.</param>
    /// <param name="isOneService">False for a class of unrelated services, on which nothing is oversized.</param>
    public void Fit(float fading, bool isOneService)
    {
        if (_sent.Sum() >= FewestForMeans)
        {
            _meanSent = Mean(_sent);
            _meanPacketSize = Mean(_packetSizes);
        }

        HasEnough = _sent.Sum() >= FewestForOversized;
        if (HasEnough && isOneService)
        {
            bool isSmall = Shape.BytesAt(Beyond(_sent)) <= LargestSmallService * Math.Sqrt(2);
            _largeSent = isSmall ? Beyond(_sent) : int.MaxValue;
            _largePackets = isSmall ? Beyond(_packetSizes) : int.MaxValue;
        }

        foreach (float[] counts in (float[][])[_sent, _packetSizes])
        {
            foreach (ref float count in counts.AsSpan())
                count *= fading;
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _largeSent);
        archive.Value(ref _largePackets);
        archive.Values<float>(_packetSizes);
        archive.Values<float>(_sent);
        if (archive.Version < 4)
        {
            Fit(fading: 1, isOneService: false);
            return;
        }

        HasEnough = archive.Pass(HasEnough);
        archive.Value(ref _meanSent);
        archive.Value(ref _meanPacketSize);
    }

    private static float Mean(float[] counts) => counts.Select((count, step) => count * step).Sum() / counts.Sum();

    // One step above the last that has more than a small share at or above it, since that one may be nearly full.
    private static int Beyond(float[] counts)
    {
        float total = counts.Sum(), above = 0;
        int step = counts.Length;
        while (step > 0 && (above += counts[step - 1]) <= OversizedShare * total)
            step--;
        return step + 1;
    }
}
