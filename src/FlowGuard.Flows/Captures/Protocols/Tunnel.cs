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
        (ushort type, int header) = packet.DestinationPort switch
        {
            4789 or 4790 or 8472 => Vxlan.Payload(data),
            6081 => Geneve.Payload(data),
            2152 => Gtp.Payload(data),
            4754 => Gre.Payload(data),
            37008 => Tzsp.Payload(data),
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
