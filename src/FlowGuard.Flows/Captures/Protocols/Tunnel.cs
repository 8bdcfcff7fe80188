using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>
/// Replaces a packet by the one it carries. Where that is not sound IP, or lies too deep, the outer packet stands.
/// </summary>
internal static class Tunnel
{
    /// <summary>The most tunnels that are opened, one inside the other.</summary>
    public const int DepthLimit = 8;

    /// <summary>The EtherType of PPP, which only tunnels use.</summary>
    public const ushort PppType = 0x880B;

    private const ushort VxlanPort = 4789, VxlanGpePort = 4790, LinuxVxlanPort = 8472, GenevePort = 6081, GtpPort = 2152;
    private const ushort GrePort = 4754, TzspPort = 37008;

    /// <summary>Whether UDP to a port may be a tunnel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool UsesPort(ushort port) => Vector128.Equals(
            Vector128.Create(port),
            Vector128.Create(VxlanPort, VxlanGpePort, LinuxVxlanPort, GenevePort, GtpPort, GrePort, TzspPort, TzspPort))
        .AsByte().ExtractMostSignificantBits() != 0;

    public static void OpenOverIp(ReadOnlySpan<byte> data, ref Packet packet)
    {
        (ushort type, int header) = packet.Protocol switch
        {
            4 => (Ethernet.IPv4Type, 0),
            41 => (Ethernet.IPv6Type, 0),
            47 => Gre.Payload(data),
            97 => (Ethernet.BridgedType, 2), // EtherIP
            143 => (Ethernet.BridgedType, 0), // Segment routing over IPv6
            _ => default,
        };
        if (type != 0)
            Open(type, data.After(header), ref packet);
    }

    public static void OpenOverUdp(ReadOnlySpan<byte> data, ref Packet packet)
    {
        if (!UsesPort(packet.DestinationPort))
            return;
        (ushort type, int header) = packet.DestinationPort switch
        {
            VxlanPort or VxlanGpePort or LinuxVxlanPort => Vxlan.Payload(data),
            GenevePort => Geneve.Payload(data),
            GtpPort => Gtp.Payload(data),
            GrePort => Gre.Payload(data),
            TzspPort => Tzsp.Payload(data),
            _ => default,
        };
        if (type != 0)
            Open(type, data.After(header), ref packet);
    }

    /// <summary>Decodes a payload of the given EtherType, and says whether it replaced the packet.</summary>
    public static bool Open(ushort type, ReadOnlySpan<byte> data, ref Packet packet)
    {
        if (packet.Depth == DepthLimit)
            return false;
        var inner =
            new Packet { OpensTunnels = packet.OpensTunnels, Depth = (byte)(packet.Depth + 1), Uncaptured = packet.Uncaptured };
        if ((type == PppType ? Ppp.DecodeSerial(data, ref inner) : Ethernet.DecodePayload(type, data, ref inner)) != Decoded.Ip)
            return false;
        if (packet.Fragment.IsPart)
            inner.Fragment = packet.Fragment with { Opened = true };
        packet = inner;
        return true;
    }
}
