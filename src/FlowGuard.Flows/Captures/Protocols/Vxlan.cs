namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>VXLAN (RFC 7348) and its generic protocol extension.</summary>
internal static class Vxlan
{
    private const int HeaderLength = 8;
    private const byte HasNetworkId = 0x08, HasNextProtocol = 0x04;

    /// <inheritdoc cref="Gre.Payload"/>
    public static (ushort Type, int Offset) Payload(ReadOnlySpan<byte> data)
    {
        if (data.Length < HeaderLength || (data[0] & HasNetworkId) == 0)
            return default;
        return ((data[0] & HasNextProtocol) == 0 ? 3 : data[3]) switch
        {
            1 => (Ethernet.IPv4Type, HeaderLength),
            2 => (Ethernet.IPv6Type, HeaderLength),
            3 => (Ethernet.BridgedType, HeaderLength),
            _ => default,
        };
    }
}
