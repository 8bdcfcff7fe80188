using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>The IPv4 header (RFC 791).</summary>
internal static class IPv4
{
    /// <summary>Those of the flags and offset that are zero in a whole packet.</summary>
    public const ushort FragmentBits = MoreFragments | OffsetMask;

    private const int ShortestHeader = 20;
    private const ushort MoreFragments = 0x2000, OffsetMask = 0x1FFF;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet)
    {
        if (data.Length < ShortestHeader)
            return Decoded.CutShort;
        if (data[0] >> 4 != 4)
            return data[0] >> 4 == 6 ? IPv6.Decode(data, ref packet) : Decoded.Malformed;

        // With segmentation offload the network card fills in the length later.
        long length = data.U16(2) is > 0 and var stated ? stated : data.Length + packet.Uncaptured;
        int header = (data[0] & 0x0F) * 4;
        if (header < ShortestHeader || length < header)
            return Decoded.Malformed;
        packet.Length = length;
        packet.Protocol = data[9];
        packet.Source = Address.FromV4(data.U32(12));
        packet.Destination = Address.FromV4(data.U32(16));
        int fragment = data.U16(6) & FragmentBits;
        if (fragment != 0)
        {
            var datagram = new DatagramId(packet.Source, packet.Destination, data.U16(4), packet.Protocol);
            packet.Fragment = new Fragment(datagram, (ushort)(fragment << 3), fragment >= MoreFragments);
        }

        Transport.Decode(data.After(header), length - header, ref packet);
        return Decoded.Ip;
    }
}
