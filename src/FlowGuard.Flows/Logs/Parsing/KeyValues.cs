using System.Buffers;
using System.Text;
using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>
/// Fills a record from a line of key=value, key:"value" or Key: value pairs. Spaces, tabs, commas, semicolons, carets or bars may
/// separate them, and other text may stand before and between them.
/// </summary>
/// <param name="table">The meanings of the keys.</param>
/// <param name="format">The format of the lines, or the generic one if their keys are to tell it.</param>
/// <param name="unread">Left with the last line's pairs that have no common meaning.</param>
internal sealed class KeyValues(ColumnTable table, int format, List<(string Name, Range Value)>? unread)
{
    private const int LongestKey = 80, MostKeys = 4096;

    private static readonly SearchValues<byte> KeyCharacters =
        SearchValues.Create("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.@"u8);

    private readonly Dictionary<string, Key> _keys = [];
    private readonly Key _start = new("", null);

    private static ReadOnlySpan<byte> Separators => " \t,;|^]\r"u8;

    /// <summary>Reads the pairs from an offset to the end of a text, and returns how many there are.</summary>
    public int Fill(LogRecord record, ReadOnlySpan<byte> text, int at, PairSyntax syntax)
    {
        int firstSign = text[at..].IndexOf((byte)'=');
        bool isSpaced = syntax == PairSyntax.ColonAndSpace;
        ReadOnlySpan<byte> mark = isSpaced ? ": "u8
            : (firstSign < 0 ? text[at..] : text.Slice(at, firstSign)).IndexOf(":\""u8) >= 0 ? ":\""u8 : "="u8;
        Key key = _start;
        int pairs = 0;
        unread?.Clear();
        for (int sign = FindSign(text, at, mark, out int name); sign >= 0; pairs++)
        {
            key = Find(text[name..sign], key);
            int start = sign + 1, end;
            if (JsonText.At(text, start) == '"')
            {
                end = JsonText.SkipString(text, start++, out _) is > 0 and var after ? after - 1 : text.Length;
                sign = FindSign(text, Math.Min(end + 1, text.Length), mark, out name);
            }
            else
            {
                sign = FindSign(text, start, mark, out name);
                end = key.Role is null && unread is null ? start
                    : start + ValueLength(text[start..(sign < 0 ? text.Length : name)], key.Role?.Field ?? Field.Mark, isSpaced);
            }

            if (key.Role is not { Owner: < 0 })
                unread?.Add((key.Text, start..end));
            if (key.Role is not { } role)
                continue;
            if (unread is not null)
                record.Identify(role);
            (start, int length) = Cells.Trim(text, start, end);
            record.Set(role, start, length);
        }

        return pairs;
    }

    // The offset of the next sign that follows a name, or -1.
    private static int FindSign(ReadOnlySpan<byte> text, int from, ReadOnlySpan<byte> mark, out int name)
    {
        for (int at = from; (mark.Length > 1 ? text[at..].IndexOf(mark) : text[at..].IndexOf(mark[0])) is >= 0 and var gap; at++)
        {
            at += gap;
            name = from + text[from..at].TrimEnd((byte)':').LastIndexOfAnyExcept(KeyCharacters) + 1;
            if (name < at && at - name <= LongestKey)
                return at;
            from = at;
        }

        name = 0;
        return -1;
    }

    // A time, a list of flags or a product's name may have spaces in it. Anything else ends at one.
    private static int ValueLength(ReadOnlySpan<byte> rest, Field field, bool isSpaced)
    {
        bool words = field is Field.Start or Field.End or Field.Received or Field.Date or Field.TcpFlags or Field.State
            or Field.Module;
        if ((isSpaced ? rest.IndexOf((byte)',') : words ? -1 : rest.IndexOfAny(" \t|"u8)) is >= 0 and var end)
            rest = rest[..end];
        return rest.TrimEnd(Separators).Length;
    }

    // Most keys are found by guessing that their order repeats.
    private Key Find(ReadOnlySpan<byte> name, Key before)
    {
        if (before.Next is { } guess && name.SequenceEqual(guess.Name))
            return guess;
        Span<char> letters = stackalloc char[name.Length];
        Encoding.ASCII.GetChars(name, letters);
        if (!_keys.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(letters, out Key? key))
        {
            // Keys link to each other, so forgetting only one would free nothing.
            if (_keys.Count == MostKeys)
            {
                _keys.Clear();
                _start.Next = null;
            }

            string text = new(letters);
            string plain = Names.Key(text);
            ColumnRole? role = format == LogFormats.Plain ? table.Find(plain) : table.FindInLine(plain, format);
            _keys.Add(text, key = new Key(text, table.Spelled(role, text)));
        }

        return before.Next = key;
    }

    private sealed class Key(string name, ColumnRole? role)
    {
        public byte[] Name { get; } = Encoding.ASCII.GetBytes(name);

        public string Text { get; } = name;

        public ColumnRole? Role => role;

        /// <summary>The key that came after this one last time.</summary>
        public Key? Next { get; set; }
    }
}
