namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>
/// Ethernet as Junos captures it: after a header with optional extensions, and sometimes without its link layer.
/// </summary>
internal static class Juniper
{
    private const byte HasExtensions = 0x80, NoLinkLayer = 0x02;

    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet)
    {
        if (data is not [(byte)'M', (byte)'G', (byte)'C', byte flags, _, _, ..])
            return Decoded.Malformed;
        data = data.After((flags & HasExtensions) != 0 ? 6 + data.U16(4) : 4);
        return (flags & NoLinkLayer) != 0 ? Ip.Decode(data.After(4), ref packet) : Ethernet.Decode(data, ref packet);
    }
}
