using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>The server name (RFC 6066) in a TLS ClientHello (RFC 8446, section 4.1.2), which may be cut short.</summary>
internal static class TlsHello
{
    private const byte HandshakeRecord = 22, ClientHello = 1;
    private const int RecordHeader = 5, MessageHeader = 4, RandomEnd = MessageHeader + 2 + 32, ServerName = 0;

    /// <summary>Reads the start of a TCP stream, where the hello may be divided among records.</summary>
    /// <param name="stream">The client's first bytes.</param>
    /// <param name="scratch">Room in which records are joined.</param>
    /// <param name="name">The server name, if the result is complete and the hello has one.</param>
    public static Parsed ReadRecords(ReadOnlySpan<byte> stream, Span<byte> scratch, out DomainName name)
    {
        name = default;
        if (!StartsRecord(stream))
            return IsVersion2Hello(stream) ? Parsed.Complete : Parsed.Other;
        ReadOnlySpan<byte> first = TakeRecord(ref stream);
        Parsed result = ReadMessage(first, out name);
        if (result != Parsed.Incomplete || stream.IsEmpty)
            return result;
        int length = 0;
        for (ReadOnlySpan<byte> part = first; part.TryCopyTo(scratch[length..]); part = TakeRecord(ref stream))
        {
            length += part.Length;
            if (!StartsRecord(stream))
                break;
        }

        return ReadMessage(scratch[..length], out name);
    }

    /// <summary>Reads the handshake message itself, as QUIC carries it.</summary>
    public static Parsed ReadMessage(ReadOnlySpan<byte> data, out DomainName name)
    {
        name = default;
        if (data is [not ClientHello, ..] or [_, not 0, ..] or [_, _, _, _, not 3, ..])
            return Parsed.Other;
        if (data.Length < MessageHeader)
            return Parsed.Incomplete;
        int end = MessageHeader + data.U16(2), at = RandomEnd;
        Parsed tooShort = data.Length < end ? Parsed.Incomplete : Parsed.Other;
        data = data[..Math.Min(end, data.Length)];

        // The session, the cipher suites and the compression methods.
        foreach (int width in (ReadOnlySpan<int>)[1, 2, 1])
        {
            if (at + width > data.Length)
                return tooShort;
            at += width + (width == 1 ? data[at] : data.U16(at));
        }

        // The extensions, with their length, are left out where there are none.
        for (at += at == end ? 0 : 2; at + 4 <= data.Length; at += 4 + data.U16(at + 2))
        {
            if (data.U16(at) != ServerName || data.U16(at + 2) == 0)
                continue;
            ReadOnlySpan<byte> entry = data.After(at + 6);
            if (entry.Length < 3 || entry.Length < 3 + entry.U16(1))
                return tooShort;
            name = DomainName.Of(entry.Slice(3, entry.U16(1)));
            return Parsed.Complete;
        }

        return at == end && data.Length == end ? Parsed.Complete : tooShort;
    }

    private static bool StartsRecord(ReadOnlySpan<byte> data) =>
        data is [HandshakeRecord] or [HandshakeRecord, 3] or [HandshakeRecord, 3, <= 4, ..];

    private static ReadOnlySpan<byte> TakeRecord(scoped ref ReadOnlySpan<byte> stream)
    {
        ReadOnlySpan<byte> body = stream.After(RecordHeader);
        int length = body.IsEmpty ? 0 : Math.Min(stream.U16(3), body.Length);
        stream = body[length..];
        return body[..length];
    }

    // Old clients open in the format of SSL 2 (RFC 5246, appendix E.2), which has no place for a name.
    private static bool IsVersion2Hello(ReadOnlySpan<byte> data) =>
        data is [>= 0x80, _, ClientHello, 0 or 3, _, _, _, _, _, _, _, ..]
        && (data.U16(0) & 0x7FFF) == 9 + data.U16(5) + data.U16(7) + data.U16(9);
}
