using System.Buffers.Binary;

namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>Packets logged by Linux netfilter (NFLOG) and by BSD's pf.</summary>
internal static class FirewallLog
{
    public static Decoded DecodePf(ReadOnlySpan<byte> data, ref Packet packet)
    {
        if (data.IsEmpty)
            return Decoded.CutShort;

        // FreeBSD pads its header to eight bytes where the others pad to four.
        return Ip.Decode(data.After((data[0] + 3) & ~3), ref packet) == Decoded.Ip
            ? Decoded.Ip
            : Ip.Decode(data.After((data[0] + 7) & ~7), ref packet);
    }

    public static Decoded DecodeNetfilter(ReadOnlySpan<byte> data, ref Packet packet)
    {
        const byte Payload = 9;
        for (data = data.After(4); data.Length >= 4;)
        {
            // Attributes are in the writer's byte order, which shows in their type: it is under 256.
            bool bigEndian = data[2] == 0;
            if (data[bigEndian ? 3 : 2] == Payload)
                return Ip.Decode(data[4..], ref packet);
            int length = bigEndian ? data.U16(0) : BinaryPrimitives.ReadUInt16LittleEndian(data);
            if (length < 4)
                return Decoded.Malformed;
            data = data.After((length + 3) & ~3);
        }

        return Decoded.NotIp;
    }
}
