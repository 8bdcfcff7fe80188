namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>Geneve (RFC 8926).</summary>
internal static class Geneve
{
    /// <inheritdoc cref="Gre.Payload"/>
    public static (ushort Type, int Offset) Payload(ReadOnlySpan<byte> data) =>
        data.Length >= 8 && data[0] >> 6 == 0 ? (data.U16(2), 8 + (data[0] * 4)) : default;
}
