namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>A QUIC packet with a long header (RFC 9000, section 17.2), which may be cut short.</summary>
internal readonly ref struct QuicPacket
{
    public const uint Version1 = 1, Version2 = 0x6B3343CF, Draft29 = 0xFF00001D;
    private const int LongestId = 20;

    public uint Version { get; private init; }

    public bool IsInitial { get; private init; }

    public ReadOnlySpan<byte> DestinationId { get; private init; }

    /// <summary>The first byte, whose low bits are protected.</summary>
    public byte Flags { get; private init; }

    /// <summary>The packet number, the frames and the tag, as far as they were captured.</summary>
    public ReadOnlySpan<byte> Protected { get; private init; }

    /// <summary>Their length as sent.</summary>
    public int Length { get; private init; }

    /// <summary>Takes the next packet of a datagram, if it has a long header of a known version.</summary>
    public static bool TryTake(scoped ref ReadOnlySpan<byte> datagram, out QuicPacket packet)
    {
        packet = default;
        if (datagram is not [>= 0x80 and var flags, _, _, _, _, <= LongestId and var idLength, .. var rest]
            || datagram.U32(1) is not ((Version1 or Version2 or Draft29) and var version)
            || rest.After(idLength) is not [<= LongestId and var sourceLength, .. var afterId])
            return false;
        bool isInitial = ((flags >> 4) & 3) == (version == Version2 ? 1 : 0);
        ReadOnlySpan<byte> body = afterId.After(sourceLength);
        if (isInitial && TryTakeNumber(ref body, out long tokenLength))
            body = body.After(tokenLength);
        if (!TryTakeNumber(ref body, out long length) || length > ushort.MaxValue)
            return false;
        packet = new QuicPacket
        {
            Version = version,
            IsInitial = isInitial,
            DestinationId = rest[..idLength],
            Flags = flags,
            Protected = body[..Math.Min(body.Length, (int)length)],
            Length = (int)length,
        };
        datagram = body.After(length);
        return true;
    }

    /// <summary>Takes an integer of variable length (section 16).</summary>
    public static bool TryTakeNumber(scoped ref ReadOnlySpan<byte> data, out long value)
    {
        value = 0;
        int length = data.IsEmpty ? 1 : 1 << (data[0] >> 6);
        if (data.Length < length)
            return false;
        value = data[0] & 0x3F;
        foreach (byte part in data[1..length])
            value = (value << 8) | part;
        data = data[length..];
        return true;
    }
}
