namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>The headers that Linux gives to captures on the "any" interface.</summary>
internal static class LinuxCooked
{
    private const int EthernetHardware = 1, MacLength = 6;

    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet)
    {
        if (data.Length < 16)
            return Decoded.CutShort;
        packet.SourceMac = data.U16(2) == EthernetHardware && data.U16(4) == MacLength ? data.U48(6) : 0;
        return Ethernet.DecodePayload(data.U16(14), data[16..], ref packet);
    }

    public static Decoded DecodeVersion2(ReadOnlySpan<byte> data, ref Packet packet)
    {
        if (data.Length < 20)
            return Decoded.CutShort;
        packet.SourceMac = data.U16(8) == EthernetHardware && data[11] == MacLength ? data.U48(12) : 0;
        return Ethernet.DecodePayload(data.U16(0), data[20..], ref packet);
    }
}
