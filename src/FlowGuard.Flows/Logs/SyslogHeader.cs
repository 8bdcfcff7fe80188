using System.Buffers;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>
/// The envelope of a syslog line: as sent by RFC 5424 or RFC 3164, with or without RFC 6587's length, as a daemon writes it to
/// a file, or within that of a relay. Its places are offsets into the line, and are empty or 0 where a part is missing.
/// </summary>
internal readonly record struct SyslogHeader
{
    // The program, its process and the message's id.
    private const int Tags = 3;

    private static readonly SearchValues<byte> DayAndYear = SearchValues.Create(" /0123456789"u8);
    private static readonly SearchValues<byte> WordEnds = SearchValues.Create(" \t,;|\r\n"u8);
    private static readonly SearchValues<byte> HostCharacters =
        SearchValues.Create("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.:"u8);

    public Range Time { get; private init; }

    public Range Host { get; private init; }

    /// <summary>The offset after the priority and the time.</summary>
    public int Stamp { get; private init; }

    /// <summary>RFC 5424's structured data, where a message follows it.</summary>
    public Range Data { get; private init; }

    /// <summary>Where the message begins. RFC 3164's tag is part of it, and so is structured data that stands alone.</summary>
    public int Message { get; private init; }

    private bool HasVersion { get; init; }

    private bool HasTime => Time.End.Value > Time.Start.Value;

    /// <summary>Whether a text starts as a syslog line does, and not as a table's row that has a time first.</summary>
    public static bool Begins(ReadOnlySpan<byte> text) =>
        Outermost(text, 0) is { Stamp: > 0 } header
        && (header.Time.Start.Value > 0 || text[header.Stamp..] is [(byte)' ', > (byte)'9', ..] || text[0] > '9'
            || (!text[header.Host].IsEmpty && FollowsAddress(text[header.Message..])));

    public static SyslogHeader Of(ReadOnlySpan<byte> line)
    {
        SyslogHeader header = Outermost(line, 0);
        if (header.HasTime && Relayed(line, header) is { HasTime: true } inner)
            header = HasYear(line[header.Time]) && !HasYear(line[inner.Time]) ? inner with { Time = header.Time } : inner;
        return header.Stamp == 0 ? header : header.WithMessage(line);
    }

    // After a sender's address comes a tag, an object or another header. In a table, that would be the next cell.
    private static bool FollowsAddress(ReadOnlySpan<byte> text) =>
        text is [(byte)'{' or (byte)'<' or (byte)'%', ..] || Outermost(text, 0).HasVersion
        || (text.IndexOf((byte)' ') is > 0 and var space && text[space - 1] == ':');

    private static SyslogHeader Outermost(ReadOnlySpan<byte> line, int start)
    {
        int at = start;
        if (Numbers.ReadDigits(line[at..], out _) is > 0 and var digits && line[(at + digits)..].StartsWith(" <"u8))
            at += digits + 1;
        bool hasPriority = false;
        if (line[at..] is [(byte)'<', .. var rest] && Numbers.ReadDigits(rest, out _) is > 0 and <= 3 and var priority
            && rest[priority..] is [(byte)'>', ..])
        {
            at = Skip(line, at + priority + 2, " :"u8);
            hasPriority = true;
        }

        bool hasVersion = line[at..].StartsWith("1 "u8) && (hasPriority || TimeLength(line[(at + 2)..], isSyslog: true) > 0);
        at += hasVersion ? 2 : 0;
        int end = at + TimeLength(line[at..], isSyslog: at > 0);
        int stamp = hasVersion && line[end..].StartsWith("- "u8) ? end + 1 : end, host = Skip(line, stamp, " :"u8);
        int hostEnd = (end > at || hasVersion) && !line[stamp..].StartsWith(":"u8) ? host + HostLength(line[host..]) : host;
        return new()
        {
            Time = at..end,
            Stamp = stamp,
            Host = host..hostEnd,
            Message = stamp == 0 ? 0 : Skip(line, hostEnd, " "u8),
            HasVersion = hasVersion,
        };
    }

    // A relay puts its own time, and mostly the sender's address, before the header that it received.
    private static SyslogHeader Relayed(ReadOnlySpan<byte> line, in SyslogHeader outer)
    {
        // A header begins with a priority, a digit or a month.
        SyslogHeader inner = line[outer.Host.Start..] is [<= (byte)'Z', ..] ? Outermost(line, outer.Host.Start.Value) : default;
        return !inner.HasTime && line[outer.Message..] is [<= (byte)'Z', ..] ? Outermost(line, outer.Message) : inner;
    }

    private static bool HasYear(ReadOnlySpan<byte> time)
    {
        foreach (Range word in time.SplitAny(" /"u8))
        {
            if (Numbers.ReadDigits(time[word], out _) >= 4)
                return true;
        }

        return false;
    }

    private static int Skip(ReadOnlySpan<byte> line, int at, ReadOnlySpan<byte> characters) =>
        line.Length - line[at..].TrimStart(characters).Length;

    // A word that ends with a colon is a program's tag, and a number is the start of a message.
    private static int HostLength(ReadOnlySpan<byte> text) =>
        text.IndexOfAnyExcept(HostCharacters) is > 0 and var length && text[length] == ' ' && text[length - 1] != ':'
        && text[..length].ContainsAnyExceptInRange((byte)'0', (byte)'9')
            ? length
            : 0;

    private static int TimeLength(ReadOnlySpan<byte> text, bool isSyslog)
    {
        const int Date = 10, Nanoseconds = 9;
        if (text is [>= (byte)'0' and <= (byte)'9', _, _, _, (byte)'-', _, _, (byte)'-', _, _, (byte)'T' or (byte)' ', ..]
            && text[Date..] is [_, _, _, (byte)':', ..])
            return WordEnd(text, Date + 1);

        // Meraki counts seconds. So do many tables, though with a shorter fraction.
        if (Numbers.ReadDigits(text, out _) is (9 or 10) and var seconds && text[seconds..] is [(byte)'.', .. var fraction])
        {
            int digits = Numbers.ReadDigits(fraction, out _);
            return fraction[digits..] is [(byte)' ', ..] && (isSyslog || digits == Nanoseconds) ? seconds + 1 + digits : 0;
        }

        // "May 14 05:20:06", "May  4 05:20:06.123", a year before or after the clock, or RouterOS's "May/14/2025 05:20:06".
        if (text is not [>= (byte)'A' and <= (byte)'Z', >= (byte)'a', >= (byte)'a', (byte)' ' or (byte)'/', ..])
            return 0;
        int clock = text[..Math.Min(text.Length, "May 14 2025 05:".Length)].IndexOf((byte)':');
        if (clock < "May 4 05".Length || text[3..clock].ContainsAnyExcept(DayAndYear))
            return 0;
        int end = WordEnd(text, clock);
        if (text[end..] is [(byte)' ', (byte)'2', (byte)'0', >= (byte)'0' and <= (byte)'9', _, (byte)' ' or (byte)':', ..])
            end += " 2025".Length;
        return end + ZoneLength(text[end..]);
    }

    // Cisco writes " CEST:". Without the colon it may be the name of a host.
    private static int ZoneLength(ReadOnlySpan<byte> text) =>
        text is [(byte)' ', .. var rest] && rest.IndexOfAnyExceptInRange((byte)'A', (byte)'Z') is >= 3 and var length
        && (rest[length] == ':' || rest.StartsWith("UTC "u8)) && Zone.TryParseOffset(rest[..length], out _)
            ? length + 1
            : 0;

    // Cisco ends its time with a colon.
    private static int WordEnd(ReadOnlySpan<byte> text, int from)
    {
        int end = text[from..].IndexOfAny(WordEnds) is >= 0 and var length ? from + length : text.Length;
        return text[end - 1] == ':' ? end - 1 : end;
    }

    // An element is [id name="value" ...], or a private id alone. A netfilter prefix such as [UFW BLOCK] is neither.
    private static bool StartsElement(ReadOnlySpan<byte> text)
    {
        if (text is not [(byte)'[', .. var rest] || rest.IndexOfAny(" ]=\""u8) is not (> 0 and var id))
            return false;
        ReadOnlySpan<byte> name = rest[(id + 1)..];
        return rest[id] == ']' ? rest[..id].Contains((byte)'@')
            : rest[id] == ' ' && name.IndexOfAny(" ]=\""u8) is > 0 and var sign && name[sign..].StartsWith("=\""u8);
    }

    private static int ElementEnd(ReadOnlySpan<byte> line, int at)
    {
        while (at >= 0 && line[at..].IndexOfAny((byte)'"', (byte)']') is >= 0 and var gap)
        {
            if (line[at + gap] == ']')
                return at + gap + 1;
            at = JsonText.SkipString(line, at + gap, out _);
        }

        return line.Length;
    }

    private SyslogHeader WithMessage(ReadOnlySpan<byte> line)
    {
        // UniFi names its host twice.
        ReadOnlySpan<byte> host = line[Host];
        bool repeats = !HasVersion && !host.IsEmpty && line[Message..].StartsWith(host)
            && HostLength(line[Message..]) == host.Length;
        int start = repeats ? Skip(line, Message + host.Length, " "u8) : Message, at = start, words = 0;
        for (; words < Tags && !StartsElement(line[at..]); words++)
        {
            if (line[at..].IndexOfAny(" =\","u8) is not (> 0 and var length) || line[at + length] != ' ')
                break;
            at += length + 1;
        }

        if (!StartsElement(line[at..]))
        {
            // Not every sender that gives a version keeps to the rest. Those that do mark the lack of structured data.
            bool isMarked = HasVersion && words == Tags && line[at..].StartsWith("- "u8);
            return this with { Message = isMarked ? Skip(line, at + 2, " \uFEFF"u8) : start };
        }

        int end = at;
        while (StartsElement(line[end..]) || (end > at && line[end..] is [(byte)'[', ..]))
            end = ElementEnd(line, end);
        int message = Skip(line, end, " \uFEFF"u8);
        return message == line.Length ? this with { Message = at } : this with { Data = at..end, Message = message };
    }
}
