namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>IEEE 802.2 with a SNAP header, which carries an EtherType on Wi-Fi, FDDI, ATM and 802.3.</summary>
internal static class Llc
{
    public const int SnapLength = 8;

    /// <summary>
    /// Whether a SNAP header with an EtherType comes next. Vendors' own protocols have another organisation code.
    /// </summary>
    public static bool IsSnap(ReadOnlySpan<byte> data) => data is [0xAA, 0xAA, 0x03, 0, 0, 0 or 0xF8, _, _, ..];

    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet) =>
        IsSnap(data) ? Ethernet.DecodePayload(data.U16(6), data[SnapLength..], ref packet) : Decoded.NotIp;
}
