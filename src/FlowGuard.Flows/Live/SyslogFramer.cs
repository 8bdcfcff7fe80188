namespace FlowGuard.Flows.Live;

/// <summary>
/// Cuts a TCP stream into syslog messages (RFC 6587). Each comes after its length and a space, or ends with a line feed or NUL.
/// A message without its length may begin with digits too, so a length counts only before the '&lt;' of a priority.
/// </summary>
internal sealed class SyslogFramer(Action<ReadOnlySpan<byte>> deliver, Action<string> report)
{
    /// <summary>As much as a datagram holds.</summary>
    public const int LongestMessage = 64 * 1024;

    private const int MostDigits = 9;

    private readonly byte[] _buffer = new byte[LongestMessage + MostDigits + 2];
    private int _filled, _bytesToSkip;
    private bool _skippingLine;

    /// <summary>Where the next bytes go; never empty.</summary>
    public Span<byte> Room => _buffer.AsSpan(_filled);

    /// <summary>Takes so many bytes of <see cref="Room"/>, and delivers the messages that they complete.</summary>
    public void Advance(int count)
    {
        ReadOnlySpan<byte> rest = _buffer.AsSpan(0, _filled + count);
        while (!rest.IsEmpty && Take(rest) is > 0 and int taken)
            rest = rest[taken..];
        rest.CopyTo(_buffer);
        _filled = rest.Length;
    }

    /// <summary>The connection is over. Only a sender that closed it in good order can have ended its last line so.</summary>
    public void End(bool orderly)
    {
        ReadOnlySpan<byte> rest = _buffer.AsSpan(0, _filled);
        if (orderly && LengthOf(rest, out _) == 0)
            Deliver(rest);
        else if (!rest.IsEmpty)
            report($"the connection ended {rest.Length:N0} bytes into a message");
        _filled = 0;
    }

    // The length that the text begins with, or 0.
    private static int LengthOf(ReadOnlySpan<byte> text, out int prefix)
    {
        int digits = text[..Math.Min(text.Length, MostDigits + 1)].IndexOfAnyExceptInRange((byte)'0', (byte)'9');
        prefix = digits + 1;
        return digits > 0 && text[0] != '0' && text[digits..].StartsWith(" <"u8) ? int.Parse(text[..digits]) : 0;
    }

    // Returns how many bytes it has dealt with; 0 where it needs more.
    private int Take(ReadOnlySpan<byte> text)
    {
        if (_bytesToSkip > 0)
        {
            int skipped = Math.Min(_bytesToSkip, text.Length);
            _bytesToSkip -= skipped;
            return skipped;
        }

        if (_skippingLine || LengthOf(text, out int prefix) is not (> 0 and int length))
            return TakeLine(text);
        if (length > LongestMessage)
        {
            report($"a message of {length:N0} bytes is over the limit of {LongestMessage:N0}, and is skipped");
            _bytesToSkip = length;
            return prefix;
        }

        if (text.Length < prefix + length)
            return 0;
        Deliver(text.Slice(prefix, length));
        return prefix + length;
    }

    private int TakeLine(ReadOnlySpan<byte> text)
    {
        int end = text.IndexOfAny((byte)'\n', (byte)0), length = end < 0 ? text.Length : end;
        if (!_skippingLine && length > LongestMessage)
        {
            report($"a line is over the limit of {LongestMessage:N0} bytes, and is skipped");
            _skippingLine = true;
        }

        if (end < 0)
            return _skippingLine ? text.Length : 0;
        if (!_skippingLine)
            Deliver(text[..end]);
        _skippingLine = false;
        return end + 1;
    }

    private void Deliver(ReadOnlySpan<byte> message)
    {
        if (message.TrimEnd("\r\n\0"u8) is { IsEmpty: false } text)
            deliver(text);
    }
}
