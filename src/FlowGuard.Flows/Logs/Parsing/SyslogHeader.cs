using System.Buffers;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>
/// The start of a syslog line up to its time: as sent by RFC 5424 or RFC 3164, with or without RFC 6587's length, or as a
/// daemon writes it to a file. The host and the program's name are left with the message.
/// </summary>
/// <param name="TimeStart">The offset of the time.</param>
/// <param name="End">The offset after the time; 0 where the line has no header.</param>
internal readonly record struct SyslogHeader(int TimeStart, int End)
{
    private static readonly SearchValues<byte> DayAndYear = SearchValues.Create(" 0123456789"u8);
    private static readonly SearchValues<byte> WordEnds = SearchValues.Create(" \t,;|\r\n"u8);

    /// <summary>Whether a text starts as a syslog line does, and not as a table's row that has a time first.</summary>
    public static bool Begins(ReadOnlySpan<byte> text) =>
        Of(text) is { End: > 0 } header && (header.TimeStart > 0 || text[header.End..] is [(byte)' ', > (byte)'9', ..]
            || text[0] > '9');

    public static SyslogHeader Of(ReadOnlySpan<byte> line)
    {
        int at = Numbers.ReadDigits(line, out _) is > 0 and var digits && line[digits..].StartsWith(" <"u8) ? digits + 1 : 0;
        if (line[at..] is [(byte)'<', .. var rest] && Numbers.ReadDigits(rest, out _) is > 0 and <= 3 and var priority
            && rest[priority..] is [(byte)'>', ..])
        {
            at += priority + 2;
            at += line[at..].StartsWith("1 "u8) ? 2 : line[at..].StartsWith(" "u8) ? 1 : 0;
        }

        return new(at, at + TimeLength(line[at..]));
    }

    private static int TimeLength(ReadOnlySpan<byte> text)
    {
        const int Date = 10;
        if (text is [>= (byte)'0' and <= (byte)'9', _, _, _, (byte)'-', _, _, (byte)'-', _, _, (byte)'T' or (byte)' ', ..]
            && text[Date..] is [_, _, _, (byte)':', ..])
            return WordEnd(text, Date + 1);

        // "May 14 05:20:06", "May  4 05:20:06.123", or with the year before or after the clock.
        if (text is not [>= (byte)'A' and <= (byte)'Z', >= (byte)'a', >= (byte)'a', (byte)' ', ..])
            return 0;
        int clock = text[..Math.Min(text.Length, "May 14 2025 05:".Length)].IndexOf((byte)':');
        if (clock < "May 4 05".Length || text[3..clock].ContainsAnyExcept(DayAndYear))
            return 0;
        int end = WordEnd(text, clock);
        return text[end..] is [(byte)' ', (byte)'2', (byte)'0', >= (byte)'0' and <= (byte)'9', _, (byte)' ', ..] ? end + 5 : end;
    }

    // Cisco ends its time with a colon.
    private static int WordEnd(ReadOnlySpan<byte> text, int from)
    {
        int end = text[from..].IndexOfAny(WordEnds) is >= 0 and var length ? from + length : text.Length;
        return text[end - 1] == ':' ? end - 1 : end;
    }
}
