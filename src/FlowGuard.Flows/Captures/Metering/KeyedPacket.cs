using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>What metering needs of a decoded frame.</summary>
internal struct KeyedPacket
{
    // Ethernet, IPv4 without options, and TCP up to its flags.
    private const int IpAt = 14, PortsAt = IpAt + 20, FlagsAt = PortsAt + 13, PlainLength = FlagsAt + 1;

    public ConversationKey Key;
    public long Time, Length;
    public int Hash;
    public Decoded Result;
    public TcpBits Flags;
    public byte Sender;
    public bool IsFragment;

    /// <summary>Decodes any frame.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void Decode(in Frame frame, TunnelMode tunnels)
    {
        Time = frame.Time;
        Result = LinkLayer.Decode(frame, tunnels, out Packet packet);
        IsFragment = packet.Fragment.IsPart;
        Length = packet.Length;
        Flags = packet.TcpFlags;
        Sender = (byte)ConversationKey.Of(packet, out Key);
        Hash = Key.Hash();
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
        (Time, Length, Result, IsFragment) = (frame.Time, (long)(header >> 48), Decoded.Ip, false);
        Flags = (TcpBits)(data[FlagsAt] & ((protocol - IpProtocol.Udp) >> 31));
        Sender = (byte)ConversationKey.OfV4(
            BinaryPrimitives.ReadUInt64BigEndian(data[(IpAt + 12)..]), ports, protocol, out Key, out Hash);
        return true;
    }
}
