using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// What the alphabets need of a flow, packed into 64 bits. Past windows are kept as codes rather than symbols,
/// so that the alphabet can be learned again as the traffic changes. A field that the record lacks is zero.
/// </summary>
internal readonly record struct FlowCode(ulong Bits)
{
    // Amounts are logarithms in steps of 1/16 of a doubling, durations in steps of two doublings.
    private const int AmountSteps = 16, AmountMask = 511, SourceShift = 37;

    /// <summary>Ports from here up are mostly ephemeral, and count as one.</summary>
    public const int HighPorts = 1023;

    /// <summary>The base-2 logarithm of the bytes sent.</summary>
    public float Sent => (float)(Bits & AmountMask) / AmountSteps;

    /// <summary>The base-2 logarithm of the bytes received.</summary>
    public float Received => (float)((Bits >> 9) & AmountMask) / AmountSteps;

    /// <summary>The base-2 logarithm of the bytes in both directions.</summary>
    public float Size => Math.Max(Sent, Received) + Log(1 + (1 / Power(Math.Abs(Sent - Received))));

    /// <summary>The base-2 logarithm of the duration in milliseconds.</summary>
    public float Duration => (int)((Bits >> 18) & 15) * 2;

    /// <summary>TCP, UDP or ICMP; 0 for any other.</summary>
    public byte Protocol => ((Bits >> 22) & 3) switch { 1 => IpProtocol.Tcp, 2 => IpProtocol.Udp, 3 => IpProtocol.Icmp, _ => 0 };

    public bool Unanswered => (Bits & (1 << 24)) != 0;

    public bool FromHome => (Bits & (1 << 25)) != 0;

    public bool ToHome => (Bits & (1 << 26)) != 0;

    /// <summary>The destination port, up to <see cref="HighPorts"/>.</summary>
    public int Port => (int)(Bits >> 27) & HighPorts;

    /// <summary>The source in three parts, coarsest first: its /16 folded to 11 bits, and its last two octets.</summary>
    public (int Network, int Subnet, int Host) Source => ((int)(Bits >> 53), (byte)(Bits >> 45), (byte)(Bits >> SourceShift));

    public FlowCode WithoutSource => new(Bits & ((1UL << SourceShift) - 1));

    /// <summary>The three parts as one number, which two hosts of a site hardly ever share.</summary>
    public int SourceKey => (int)(Bits >> SourceShift);

    public static FlowCode Of(in Flow flow, HomeNetworks home)
    {
        ulong protocol = flow.Protocol switch
        {
            IpProtocol.Tcp => 1,
            IpProtocol.Udp => 2,
            IpProtocol.Icmp or IpProtocol.IcmpV6 => 3,
            _ => 0,
        };
        return new FlowCode(
            Amount(flow.Bytes > 0 ? flow.Bytes : flow.Packets)
            | (Amount(flow.ReplyBytes > 0 ? flow.ReplyBytes : flow.ReplyPackets) << 9)
            | (Amount(flow.Duration / EventTime.Millisecond) / (2 * AmountSteps) << 18)
            | (protocol << 22)
            | (flow.Result() == Outcome.Unanswered ? 1UL << 24 : 0)
            | (home.Contains(flow.Source) ? 1UL << 25 : 0)
            | (home.Contains(flow.Destination) ? 1UL << 26 : 0)
            | (protocol == 3 ? 0 : (ulong)Math.Min((int)flow.DestinationPort, HighPorts) << 27)
            | (SourceParts(flow.Source) << SourceShift));
    }

    /// <summary>A base-2 logarithm that is linear between powers of two: the bits of a float, read as a number.</summary>
    public static float Log(float value) => (float)(BitConverter.SingleToInt32Bits(value) - (127 << 23)) / (1 << 23);

    /// <summary>The inverse of <see cref="Log"/>.</summary>
    public static float Power(float logarithm) => BitConverter.Int32BitsToSingle((int)(logarithm * (1 << 23)) + (127 << 23));

    private static ulong Amount(long amount) => (ulong)Math.Min(AmountMask, (int)(AmountSteps * Log(Math.Max(1, amount))));

    // For IPv6 the parts are the /48, the subnet and the end of the interface identifier.
    private static ulong SourceParts(Address source)
    {
        (ulong network, ulong subnet) = source.IsV4
            ? ((ushort)(source.Low >> 16), source.Low >> 8)
            : (source.High >> 16, source.High);
        return ((network % 2039) << 16) | ((ulong)(byte)subnet << 8) | (byte)source.Low;
    }
}
