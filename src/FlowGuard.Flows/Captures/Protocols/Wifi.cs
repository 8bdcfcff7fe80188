using System.Buffers.Binary;

namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>Unencrypted IEEE 802.11 data frames, and the radio headers that monitor mode puts before them.</summary>
internal static class Wifi
{
    private const int ShortestHeader = 24;
    private const byte FromAccessPoint = 0x02;

    public static Decoded Decode(ReadOnlySpan<byte> data, bool padded, ref Packet packet)
    {
        const byte TypeAndVersion = 0x0F, DataFrame = 0x08, Qos = 0x80, FourAddresses = 0x03, Ordered = 0x80, Aggregate = 0x80;
        if (data.Length < ShortestHeader || (data[0] & TypeAndVersion) != DataFrame)
            return Decoded.NotIp;
        int length = (data[1] & FourAddresses) == FourAddresses ? ShortestHeader + 6 : ShortestHeader;
        if (data.Length >= length)
            packet.SourceMac = data.U48((data[1] & FourAddresses) switch { FourAddresses => 24, FromAccessPoint => 16, _ => 10 });
        bool aggregate = false;
        if ((data[0] & Qos) != 0)
        {
            aggregate = data.Length > length && (data[length] & Aggregate) != 0;
            length += (data[1] & Ordered) != 0 ? 6 : 2;
        }

        // An encrypted frame has no SNAP header here. Of an aggregate, the first subframe is read.
        return Llc.Decode(data.After((padded ? (length + 3) & ~3 : length) + (aggregate ? 14 : 0)), ref packet);
    }

    public static Decoded DecodeRadiotap(ReadOnlySpan<byte> data, ref Packet packet)
    {
        const byte Padded = 0x20, BadChecksum = 0x40;
        if (data.Length < 8)
            return Decoded.CutShort;
        byte flags = RadiotapFlags(data);
        return (flags & BadChecksum) != 0
            ? Decoded.NotIp
            : Decode(data.After(BinaryPrimitives.ReadUInt16LittleEndian(data[2..])), (flags & Padded) != 0, ref packet);
    }

    // Drivers write either header under the Prism link type.
    public static Decoded DecodePrismOrAvs(ReadOnlySpan<byte> data, ref Packet packet)
    {
        const int PrismLength = 144;
        return Decode(
            data.After(data is [0x80, 0x21, 0x10, _, _, _, _, _, ..] ? data.U32(4) : PrismLength), padded: false, ref packet);
    }

    // The flags follow the chain of presence words and, where there is one, an aligned eight-byte timer.
    private static byte RadiotapFlags(ReadOnlySpan<byte> data)
    {
        const byte HasTimer = 1, HasFlags = 2, AnotherWord = 0x80;
        int offset = 8;
        while (offset < data.Length && (data[offset - 1] & AnotherWord) != 0)
            offset += 4;
        if ((data[4] & HasTimer) != 0)
            offset = ((offset + 7) & ~7) + 8;
        return (data[4] & HasFlags) != 0 && offset < data.Length ? data[offset] : (byte)0;
    }
}
