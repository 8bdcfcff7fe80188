namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>GTP-U version 1, which carries the users' packets in mobile networks.</summary>
internal static class Gtp
{
    private const byte UserPacket = 0xFF, HasOptionalFields = 0x07, HasExtension = 0x04;

    /// <inheritdoc cref="Gre.Payload"/>
    public static (ushort Type, int Offset) Payload(ReadOnlySpan<byte> data)
    {
        if (data.Length < 12 || data[0] >> 4 != 3 || data[1] != UserPacket)
            return default;
        int offset = (data[0] & HasOptionalFields) != 0 ? 12 : 8;

        // An extension starts with its length in words, and ends with the type of the next.
        while ((data[0] & HasExtension) != 0 && offset < data.Length && data[offset - 1] != 0 && data[offset] != 0)
            offset += data[offset] * 4;
        return offset < data.Length ? (data[offset] >> 4 == 6 ? Ethernet.IPv6Type : Ethernet.IPv4Type, offset) : default;
    }
}
