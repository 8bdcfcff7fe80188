namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>The TaZmen Sniffer Protocol, in which MikroTik routers mirror Ethernet frames.</summary>
internal static class Tzsp
{
    private const byte Padding = 0, End = 1;

    /// <inheritdoc cref="Gre.Payload"/>
    public static (ushort Type, int Offset) Payload(ReadOnlySpan<byte> data)
    {
        if (data is not [1, 0 or 1, 0, 1, ..])
            return default;
        for (int offset = 4; offset + 1 < data.Length; offset += data[offset] == Padding ? 1 : 2 + data[offset + 1])
        {
            if (data[offset] == End)
                return (Ethernet.BridgedType, offset + 1);
        }

        return default;
    }
}
