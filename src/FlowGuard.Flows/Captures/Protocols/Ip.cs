namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>An IP packet whose version nothing has announced.</summary>
internal static class Ip
{
    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet) => data switch
    {
        [] => Decoded.CutShort,
        [>= 0x40 and < 0x50, ..] => IPv4.Decode(data, ref packet),
        [>= 0x60 and < 0x70, ..] => IPv6.Decode(data, ref packet),
        _ => Decoded.NotIp,
    };
}
