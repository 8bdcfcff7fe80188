using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>The payload of an IP packet. Where its header is missing the packet still counts, without ports.</summary>
internal static class Transport
{
    public const int UdpHeader = 8;
    private const byte Dccp = 33, Authentication = 51, UdpLite = 136;
    private const int TcpFlagsOffset = 13;

    /// <summary>
    /// Decodes a payload that the IP header says is <paramref name="length"/> long; the frame may hold more or less.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Decode(ReadOnlySpan<byte> data, long length, ref Packet packet)
    {
        packet.PayloadFromEnd = data.Length;
        packet.PayloadLength = (int)Math.Min(length, int.MaxValue);
        if (packet.Fragment.Offset != 0)
            return;
        if (packet.Protocol == IpProtocol.Tcp && Math.Min(length, data.Length) > TcpFlagsOffset)
        {
            ReadPorts(data, ref packet);
            packet.TcpFlags = (TcpBits)data[TcpFlagsOffset];
        }
        else
        {
            DecodeOthers(data, length, ref packet);
        }
    }

    private static void DecodeOthers(ReadOnlySpan<byte> data, long length, ref Packet packet)
    {
        if (packet.Protocol == Authentication && data.Length >= 2)
        {
            int header = (data[1] + 2) * 4;
            packet.Protocol = data[0];
            data = data.After(header);
            length -= header;
            packet.PayloadFromEnd = data.Length;
            packet.PayloadLength = Math.Max(0, packet.PayloadLength - header);
        }

        // Ethernet padding is not a header.
        long present = Math.Min(length, data.Length);
        switch (packet.Protocol)
        {
            case IpProtocol.Tcp or IpProtocol.Udp or IpProtocol.Sctp or Dccp or UdpLite when present >= 4:
                ReadPorts(data, ref packet);
                if (packet.Protocol == IpProtocol.Tcp && present > TcpFlagsOffset)
                    packet.TcpFlags = (TcpBits)data[TcpFlagsOffset];
                else if (packet.Protocol == IpProtocol.Udp && packet.OpensTunnels)
                    Tunnel.OpenOverUdp(data.After(UdpHeader), ref packet);
                break;
            case IpProtocol.Icmp or IpProtocol.IcmpV6 when present >= 2:
                (packet.SourcePort, packet.DestinationPort, packet.HasPorts) = (data[0], data[1], true);
                break;
            case var _ when packet.OpensTunnels:
                Tunnel.OpenOverIp(data, ref packet);
                break;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ReadPorts(ReadOnlySpan<byte> data, ref Packet packet) =>
        (packet.SourcePort, packet.DestinationPort, packet.HasPorts) = (data.U16(0), data.U16(2), true);
}
