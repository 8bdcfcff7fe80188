using System.Text;
using System.Text.RegularExpressions;

namespace FlowGuard.Flows.Logs;

/// <summary>How a line joins its names to its values.</summary>
internal enum PairSyntax
{
    /// <summary>key=value or key:"value", whichever comes first.</summary>
    Usual,

    /// <summary>Key: value, Key: value.</summary>
    ColonAndSpace,
}

/// <summary>A line without its syslog envelope, and the ways in which a format can put parts of it into the record.</summary>
internal abstract class LogLine(LogRecord record)
{
    // Messages have their addresses and counts well within this. It bounds the time that a pattern can take.
    private const int LongestMatched = 1024, LongestHead = 256;

    private readonly Dictionary<Regex, (int Group, Field Field)[]> _groups = [];
    private SyslogHeader _header;
    private int _start, _end, _headEnd;

    public LogRecord Record => record;

    /// <summary>From the header's time up to the message's first '='. It tells the format, before any user's text.</summary>
    public ReadOnlySpan<byte> Head => Text[_header.Stamp.._headEnd];

    public ReadOnlySpan<byte> Message => Text[_header.Message..];

    /// <inheritdoc cref="SyslogHeader.Data"/>
    public ReadOnlySpan<byte> Data => Text[_header.Data];

    public ReadOnlySpan<byte> Host => Text[_header.Host];

    public ReadOnlySpan<byte> Time => Text[_header.Time];

    /// <summary>A header that has lost its spaces counts as none, since it may hide a firewall's record.</summary>
    public bool HasHeader => _header.Stamp > 0 && _start + _header.Stamp < _end && Head.IndexOf("\u00A0"u8) is not (0 or 1);

    /// <summary>Whether the message has an '=' at all.</summary>
    public bool HasSign { get; private set; }

    private ReadOnlySpan<byte> Text => record.Text.AsSpan(_start.._end);

    /// <summary>Moves on to the line between two offsets in the record's text.</summary>
    public void Open(int start, int end)
    {
        (_start, _end) = (start, end);
        _header = SyslogHeader.Of(Text);
        int sign = Message.IndexOf((byte)'=');
        HasSign = sign >= 0;
        _headEnd = _header.Message + Math.Min(HasSign ? sign : Message.Length, LongestHead);
    }

    /// <summary>The message from the value of a key on, which is given with its '='; empty where it has no such key.</summary>
    public ReadOnlySpan<byte> After(ReadOnlySpan<byte> key)
    {
        for (ReadOnlySpan<byte> rest = HasSign ? Message : []; rest.IndexOf(key) is >= 0 and var at;)
        {
            bool isWhole = at == 0 || rest[at - 1] is (byte)' ' or (byte)',' or (byte)'\t';
            rest = rest[(at + key.Length)..];
            if (isWhole)
                return rest;
        }

        return [];
    }

    public bool HasKey(ReadOnlySpan<byte> key) => !After(key).IsEmpty;

    /// <summary>Where a part of the line is in the record's text; the line's end for an empty one.</summary>
    public int OffsetOf(ReadOnlySpan<byte> part) => Text.Overlaps(part, out int offset) ? _start + offset : _end;

    /// <summary>The rest of the line from a part of it on, but none of its envelope.</summary>
    public ReadOnlySpan<byte> MessageFrom(ReadOnlySpan<byte> part) => part.IsEmpty
        ? Message
        : Text[Math.Max(_header.Message, OffsetOf(part) - _start)..];

    /// <summary>Takes a part of the line as a field's value, unless a name gives that.</summary>
    public void Set(Field field, ReadOnlySpan<byte> part) => record.Set(ColumnRole.InPlace(field), OffsetOf(part), part.Length);

    /// <summary>Matches a part of the line against a pattern, whose groups are named after the fields they give.</summary>
    public bool Match(Regex pattern, ReadOnlySpan<byte> part)
    {
        // With a character for each byte, the offsets agree.
        Match match = pattern.Match(Encoding.Latin1.GetString(part[..Math.Min(part.Length, LongestMatched)]));
        if (!match.Success)
            return false;
        if (!_groups.TryGetValue(pattern, out (int Group, Field Field)[]? groups))
        {
            _groups[pattern] = groups = [.. pattern.GetGroupNames().Where(name => char.IsAsciiLetter(name[0]))
                .Select(name => (pattern.GroupNumberFromName(name), Enum.Parse<Field>(name)))];
        }

        foreach ((int number, Field field) in groups)
        {
            Group group = match.Groups[number];
            Set(field, part.Slice(group.Index, group.Length));
        }

        return true;
    }

    /// <summary>Reads a part of the line as pairs, with the names of the record's format. Returns their number.</summary>
    public abstract int ReadPairs(ReadOnlySpan<byte> part, PairSyntax syntax = PairSyntax.Usual);
}
