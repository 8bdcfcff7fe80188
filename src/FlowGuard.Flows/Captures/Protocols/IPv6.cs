namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>The IPv6 header and its extension headers (RFC 8200).</summary>
internal static class IPv6
{
    private const int HeaderLength = 40, ShortestExtension = 8;
    private const byte HopByHop = 0, Routing = 43, FragmentHeader = 44, NoNextHeader = 59, DestinationOptions = 60;

    public static Decoded Decode(ReadOnlySpan<byte> data, ref Packet packet)
    {
        if (data.Length < HeaderLength)
            return Decoded.CutShort;
        if (data[0] >> 4 != 6)
            return Decoded.Malformed;
        byte next = data[6];

        // Jumbograms and offloaded segments leave the length at zero.
        packet.Length = data.U16(4) > 0 || next == NoNextHeader ? HeaderLength + data.U16(4) : data.Length + packet.Uncaptured;
        packet.Source = Address.FromBytes(data.Slice(8, 16));
        packet.Destination = Address.FromBytes(data.Slice(24, 16));
        int offset = HeaderLength;
        while (next is HopByHop or Routing or FragmentHeader or DestinationOptions
            && offset + ShortestExtension <= data.Length && packet.Fragment.Offset == 0)
        {
            if (next == FragmentHeader)
            {
                var datagram = new DatagramId(packet.Source, packet.Destination, data.U32(offset + 4), data[offset]);
                packet.Fragment = new Fragment(datagram, (ushort)(data.U16(offset + 2) & ~7), (data[offset + 3] & 1) != 0);
            }

            int length = next == FragmentHeader ? ShortestExtension : (data[offset + 1] + 1) * 8;
            next = data[offset];
            offset += length;
        }

        packet.Protocol = next;
        Transport.Decode(data.After(offset), Math.Max(0, packet.Length - offset), ref packet);
        return Decoded.Ip;
    }
}
