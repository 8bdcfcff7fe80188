using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>
/// Finds the IP packet in a frame of any link type. Unlike PacketDotNet, against which they are tested, the decoders allocate
/// nothing for a packet.
/// </summary>
internal static class LinkLayer
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Decoded Decode(in Frame frame, TunnelMode tunnels, out Packet packet)
    {
        packet = default;
        packet.OpensTunnels = tunnels == TunnelMode.Inner;
        packet.Uncaptured = Math.Max(0, frame.WireLength - frame.Data.Length);
        return frame.Link == LinkType.Ethernet
            ? Ethernet.Decode(frame.Data, ref packet)
            : Decode(frame.Link, frame.Data, ref packet);
    }

    private static Decoded Decode(LinkType link, ReadOnlySpan<byte> data, ref Packet packet) => link switch
    {
        LinkType.Ethernet => Ethernet.Decode(data, ref packet),
        LinkType.EthernetWithPreamble => Ethernet.Decode(data.After(8), ref packet),
        LinkType.Raw or LinkType.RawLegacy or LinkType.RawOpenBsd or LinkType.IPv4 or LinkType.IPv6 =>
            Ip.Decode(data, ref packet),

        // The address family's value and byte order depend on the system that wrote it; the IP version does not.
        LinkType.Null or LinkType.Loop => Ip.Decode(data.After(4), ref packet),
        LinkType.IpsecEnc => Ip.Decode(data.After(12), ref packet),
        LinkType.SolarisIpnet => Ip.Decode(data.After(24), ref packet),
        LinkType.LinuxCooked => LinuxCooked.Decode(data, ref packet),
        LinkType.LinuxCooked2 => LinuxCooked.DecodeVersion2(data, ref packet),
        LinkType.Ppp or LinkType.PppHdlc or LinkType.CiscoHdlc => Ppp.DecodeSerial(data, ref packet),
        LinkType.PppWithDirection => Ppp.DecodeSerial(data.After(1), ref packet),
        LinkType.Pppoe => Ppp.DecodeOverEthernet(data, ref packet),
        LinkType.FrameRelay => FrameRelay.Decode(data, ref packet),
        LinkType.Fddi => Llc.Decode(data.After(13), ref packet),
        LinkType.AtmLlc or LinkType.AtmLlcLegacy => Llc.Decode(data, ref packet),
        LinkType.Wifi => Wifi.Decode(data, padded: false, ref packet),
        LinkType.Radiotap => Wifi.DecodeRadiotap(data, ref packet),
        LinkType.Prism or LinkType.Avs => Wifi.DecodePrismOrAvs(data, ref packet),
        LinkType.NfLog => FirewallLog.DecodeNetfilter(data, ref packet),
        LinkType.PfLog => FirewallLog.DecodePf(data, ref packet),
        LinkType.JuniperEthernet => Juniper.Decode(data, ref packet),
        LinkType.Ppi => DecodeWrapped(data, lengthAt: 2, linkAt: 4, ref packet),
        LinkType.Pktap or LinkType.PktapApple => DecodeWrapped(data, lengthAt: 0, linkAt: 8, ref packet),
        _ => Decoded.UnknownLink,
    };

    // A little-endian header that gives its own length and the link type of what follows.
    private static Decoded DecodeWrapped(ReadOnlySpan<byte> data, int lengthAt, int linkAt, ref Packet packet)
    {
        if (data.Length < linkAt + 4)
            return Decoded.CutShort;
        var link = (LinkType)BinaryPrimitives.ReadUInt16LittleEndian(data[linkAt..]);
        return link is LinkType.Ppi or LinkType.Pktap or LinkType.PktapApple
            ? Decoded.Malformed
            : Decode(link, data.After(BinaryPrimitives.ReadUInt16LittleEndian(data[lengthAt..])), ref packet);
    }
}
