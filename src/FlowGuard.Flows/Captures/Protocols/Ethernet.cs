using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>Ethernet, and the tags that switches put between its header and the payload.</summary>
internal static class Ethernet
{
    public const ushort IPv4Type = 0x0800, IPv6Type = 0x86DD, BridgedType = 0x6558;
    private const int SourceAt = 6, HeaderLength = 14, LongestLength = 1500;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet)
    {
        if (data.Length < HeaderLength)
            return Decoded.CutShort;
        ushort type = data.U16(12);
        packet.SourceMac = data.U48(SourceAt);
        return type == IPv4Type
            ? IPv4.Decode(data[HeaderLength..], ref packet)
            : DecodePayload(type, data[HeaderLength..], ref packet);
    }

    /// <summary>Decodes what an EtherType announces.</summary>
    public static Decoded DecodePayload(ushort type, ReadOnlySpan<byte> data, ref Packet packet)
    {
        while (TagLength(type, data) is > 0 and var length)
        {
            if (data.Length < length)
                return Decoded.CutShort;

            // Only a tag that ends in another Ethernet header is as long as one.
            if (length >= HeaderLength)
                packet.SourceMac = data.U48(length - HeaderLength + SourceAt);
            type = data.U16(length - 2);
            data = data[length..];
        }

        return type switch
        {
            IPv4Type => IPv4.Decode(data, ref packet),
            IPv6Type => IPv6.Decode(data, ref packet),
            0x8847 or 0x8848 => Mpls.Decode(data, ref packet),
            0x8864 => Ppp.DecodeOverEthernet(data, ref packet),
            _ => Decoded.NotIp,
        };
    }

    // The length of a header that ends in another EtherType, or 0.
    private static int TagLength(ushort type, ReadOnlySpan<byte> data) => type switch
    {
        IPv4Type or IPv6Type => 0,
        0x8100 or 0x88A8 or 0x9100 or 0x9200 => 4, // VLAN
        0x8926 => 6, // VN-Tag
        0x893F or 0x8909 => 8, // 802.1BR E-Tag; Cisco MetaData
        0x8903 => 2 + HeaderLength, // FabricPath
        0x88E7 => 4 + HeaderLength, // Provider backbone bridging
        BridgedType => HeaderLength,
        <= LongestLength when Llc.IsSnap(data) => Llc.SnapLength,
        _ => 0,
    };
}
