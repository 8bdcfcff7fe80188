namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>GRE (RFC 2784 and 2890), PPTP's variant (RFC 2637), and the three types of ERSPAN.</summary>
internal static class Gre
{
    private const ushort Checksum = 0x8000, Routing = 0x4000, Key = 0x2000, Sequence = 0x1000, Acknowledgement = 0x0080;
    private const ushort Erspan = 0x88BE, Erspan3 = 0x22EB;

    /// <summary>The payload's EtherType and offset; zeros where there is none to read.</summary>
    public static (ushort Type, int Offset) Payload(ReadOnlySpan<byte> data)
    {
        if (data.Length < 4 || (data.U16(0) & Routing) != 0)
            return default;
        ushort flags = data.U16(0), type = data.U16(2);
        int offset = 4 + (4 * int.PopCount(flags & (Checksum | Key | Sequence | Acknowledgement)));
        return type switch
        {
            // Type I has no sequence number and no header of its own.
            Erspan => (Ethernet.BridgedType, (flags & Sequence) != 0 ? offset + 8 : offset),
            Erspan3 when data.Length >= offset + 12 => Erspan3Payload(data.U16(offset + 10), offset + 12),
            _ => (type, offset),
        };
    }

    private static (ushort Type, int Offset) Erspan3Payload(ushort flags, int offset)
    {
        const int IpFrame = 2, HasSubheader = 1;
        ushort type = ((flags >> 10) & 0x1F) == IpFrame ? Ethernet.IPv4Type : Ethernet.BridgedType;
        return (type, (flags & HasSubheader) != 0 ? offset + 8 : offset);
    }
}
