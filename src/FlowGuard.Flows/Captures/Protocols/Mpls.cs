namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>A stack of MPLS labels (RFC 3032). Nothing names the payload, so its first four bits decide.</summary>
internal static class Mpls
{
    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet)
    {
        for (bool bottom = false; !bottom; data = data[4..])
        {
            if (data.Length <= 4)
                return Decoded.CutShort;
            bottom = (data[2] & 1) != 0;
        }

        if (data[0] >> 4 is 4 or 6 && Ip.Decode(data, ref packet) == Decoded.Ip)
            return Decoded.Ip;

        // An Ethernet pseudowire, with a control word (RFC 4448) or without.
        bool found = (data[0] >> 4 == 0 && Tunnel.Open(Ethernet.BridgedType, data.After(4), ref packet))
            || Tunnel.Open(Ethernet.BridgedType, data, ref packet);
        return found ? Decoded.Ip : Decoded.NotIp;
    }
}
