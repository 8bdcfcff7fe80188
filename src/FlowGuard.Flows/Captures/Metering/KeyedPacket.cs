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
    public bool TryDecodePlain(in Frame frame)
    {
        const byte Version4WithoutOptions = 0x45;
        if (frame.Link != LinkType.Ethernet || frame.Data.Length < PlainLength)
            return false;
        ReadOnlySpan<byte> data = frame.Data[..PlainLength];
        byte protocol = data[IpAt + 9];
        ushort length = data.U16(IpAt + 2), to = data.U16(PortsAt + 2);

        // Which of the two protocols comes next is a guess to the branch predictor, so nothing branches on it.
        int isTcp = protocol == IpProtocol.Tcp ? 1 : 0, isUdp = protocol == IpProtocol.Udp ? 1 : 0;
        if (data.U16(IpAt - 2) != Ethernet.IPv4Type || data[IpAt] != Version4WithoutOptions || length < PlainLength - IpAt
            || (data.U16(IpAt + 6) & IPv4.FragmentBits) != 0 || isTcp + isUdp == 0 || Tunnel.UsesPort(to))
            return false;
        Time = frame.Time;
        Result = Decoded.Ip;
        IsFragment = false;
        Length = length;
        Flags = (TcpBits)(data[FlagsAt] & -isTcp);
        Sender = (byte)ConversationKey.OfV4(
            data.U32(IpAt + 12), data.U16(PortsAt), data.U32(IpAt + 16), to, protocol, out Key, out Hash);
        return true;
    }
}
