namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>An IP packet whose version nothing has announced.</summary>
internal static class Ip
{
    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet) => data.IsEmpty ? Decoded.CutShort : (data[0] >> 4) switch
    {
        4 => IPv4.Decode(data, ref packet),
        6 => IPv6.Decode(data, ref packet),
        _ => Decoded.NotIp,
    };
}
