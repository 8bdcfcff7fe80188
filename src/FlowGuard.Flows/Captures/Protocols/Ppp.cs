namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>PPP (RFC 1661) on serial links and over Ethernet (RFC 2516), and Cisco's HDLC.</summary>
internal static class Ppp
{
    private const int SessionHeader = 6;

    public static Decoded DecodeOverEthernet(ReadOnlySpan<byte> data, ref Packet packet) =>
        data is [_, not 0, ..] ? Decoded.NotIp : Decode(data.After(SessionHeader), ref packet);

    public static Decoded DecodeSerial(ReadOnlySpan<byte> data, ref Packet packet) => data switch
    {
        [0x0F or 0x8F, 0, _, _, ..] => Ethernet.DecodePayload(data.U16(2), data[4..], ref packet),
        [0xFF, 0x03, ..] => Decode(data[2..], ref packet),
        _ => Decode(data, ref packet),
    };

    // The protocol's leading zero byte may be compressed away.
    private static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet) => data switch
    {
        [0, 0x21 or 0x57, ..] => Ip.Decode(data[2..], ref packet),
        [0x21 or 0x57, ..] => Ip.Decode(data[1..], ref packet),
        [0x02, 0x81 or 0x83, ..] => Mpls.Decode(data[2..], ref packet),
        [] => Decoded.CutShort,
        _ => Decoded.NotIp,
    };
}
