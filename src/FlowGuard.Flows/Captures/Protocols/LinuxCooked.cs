namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>The headers that Linux gives to captures on the "any" interface.</summary>
internal static class LinuxCooked
{
    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet) =>
        data.Length < 16 ? Decoded.CutShort : Ethernet.DecodePayload(data.U16(14), data[16..], ref packet);

    public static Decoded DecodeVersion2(ReadOnlySpan<byte> data, ref Packet packet) =>
        data.Length < 20 ? Decoded.CutShort : Ethernet.DecodePayload(data.U16(0), data[20..], ref packet);
}
