namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>The frames that a client's Initial packet may hold (RFC 9000, section 19).</summary>
internal static class QuicFrames
{
    private const byte Padding = 0, Ping = 1, Ack = 2, AckWithEcn = 3, Crypto = 6;

    /// <summary>
    /// Adds the CRYPTO frames to a stream, if there are any and all frames are sound, as they are not under the wrong keys.
    /// </summary>
    /// <param name="frames">A packet's plain text.</param>
    /// <param name="uncaptured">The bytes that the capture cut from its end.</param>
    /// <param name="stream">The handshake so far.</param>
    public static bool TryGather(ReadOnlySpan<byte> frames, int uncaptured, StreamBuffer stream) =>
        Walk(frames, uncaptured, null) && Walk(frames, uncaptured, stream);

    private static bool Walk(ReadOnlySpan<byte> frames, int uncaptured, StreamBuffer? stream)
    {
        bool hasCrypto = false;
        while (frames.IndexOfAnyExcept(Padding, Ping) is >= 0 and var at)
        {
            byte type = frames[at];
            frames = frames[(at + 1)..];
            if (type is not (Ack or AckWithEcn or Crypto))
                return false;
            if (type != Crypto)
            {
                if (!TrySkipAck(ref frames, type == AckWithEcn))
                    return hasCrypto && uncaptured > 0;
                continue;
            }

            if (!QuicPacket.TryTakeNumber(ref frames, out long offset) || !QuicPacket.TryTakeNumber(ref frames, out long length))
                return hasCrypto && uncaptured > 0;
            if (offset > ushort.MaxValue || length > frames.Length + uncaptured)
                return false;
            stream?.Add(offset, frames[..Math.Min(frames.Length, (int)length)]);
            frames = frames.After(length);
            hasCrypto = true;
        }

        return hasCrypto;
    }

    // The largest number, the delay, the count of further ranges, the first range, two numbers for each other, and ECN's counts.
    private static bool TrySkipAck(scoped ref ReadOnlySpan<byte> frames, bool hasEcn)
    {
        for (long taken = 0, numbers = hasEcn ? 7 : 4; taken < numbers; taken++)
        {
            if (!QuicPacket.TryTakeNumber(ref frames, out long value))
                return false;
            numbers += taken == 2 ? 2 * Math.Min(value, ushort.MaxValue) : 0;
        }

        return true;
    }
}
