using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>What metering needs of a decoded frame.</summary>
internal struct KeyedPacket
{
    // Ethernet, IPv4 without options, and TCP up to its flags.
    private const int IpAt = 14, PortsAt = IpAt + 20, FlagsAt = PortsAt + 13, PlainLength = FlagsAt + 1;

    public ShortKey Key;
    public long Time, Length;

    /// <summary>Where a batch looks for its train. Decoding leaves it as it is.</summary>
    public int Place;
    public TcpBits Flags;
    public byte Sender;
    public PacketKind Kind;

    /// <summary>Decodes any frame, and gives its whole key too.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Decode(in Frame frame, TunnelMode tunnels, out ConversationKey whole)
    {
        Decoded result = LinkLayer.Decode(frame, tunnels, out Packet packet);
        (Time, Length, Flags) = (frame.Time, packet.Length, packet.TcpFlags);
        Sender = (byte)ConversationKey.Of(packet, out whole);
        Key = whole.Shorten();
        Kind = result == Decoded.NotIp ? PacketKind.NotIp
            : result != Decoded.Ip ? PacketKind.Faulty
            : packet.Fragment.IsPart ? PacketKind.Fragment
            : whole.IsV4 ? PacketKind.V4
            : PacketKind.V6;
    }

    /// <summary>
    /// Decodes the commonest frame as <see cref="Decode"/> would: whole TCP or UDP over IPv4 over Ethernet, and no tunnel.
    /// All its fields are in fixed places.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryDecodePlain(Frame frame)
    {
        const uint IPv4WithoutOptions = (Ethernet.IPv4Type << 8) | 0x45;
        ReadOnlySpan<byte> data = frame.Data;
        if (frame.Link != LinkType.Ethernet || data.Length < PlainLength)
            return false;
        data = data[..PlainLength];

        // The length, the identification, the fragment's place, the time to live and the protocol.
        ulong header = BinaryPrimitives.ReadUInt64BigEndian(data[(IpAt + 2)..]);
        (byte protocol, uint ports) = ((byte)header, data.U32(PortsAt));

        // Which of the two protocols comes next is a guess to the branch predictor, so nothing branches on it.
        if (data.U32(IpAt - 2) >> 8 != IPv4WithoutOptions || header >> 48 < PlainLength - IpAt
            || (header & ((ulong)IPv4.FragmentBits << 16)) != 0 || (protocol - IpProtocol.Tcp) * (protocol - IpProtocol.Udp) != 0
            || Tunnel.UsesPort((ushort)ports))
            return false;
        (Time, Length, Kind) = (frame.Time, (long)(header >> 48), PacketKind.V4);
        Flags = (TcpBits)(data[FlagsAt] & ((protocol - IpProtocol.Udp) >> 31));
        Key = ShortKey.OfV4(BinaryPrimitives.ReadUInt64BigEndian(data[(IpAt + 12)..]), ports, protocol, out int sender);
        Sender = (byte)sender;
        return true;
    }
}

/// <summary>How a frame is metered. Only the first two kinds join trains.</summary>
internal enum PacketKind : byte
{
    /// <summary>Its short key says all.</summary>
    V4,
    V6,
    Fragment,
    Faulty,
    NotIp,
}
