namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>Frame Relay with a two-byte address, in the encapsulation of RFC 2427 or Cisco's.</summary>
internal static class FrameRelay
{
    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet) => data switch
    {
        [_, _, 0x03, 0xCC or 0x8E, ..] => Ip.Decode(data[4..], ref packet),
        [_, _, 0x03, 0, 0x80, 0, 0, 0, _, _, ..] => Ethernet.DecodePayload(data.U16(8), data[10..], ref packet),
        [_, _, _, _, ..] => Ethernet.DecodePayload(data.U16(2), data[4..], ref packet),
        _ => Decoded.CutShort,
    };
}
