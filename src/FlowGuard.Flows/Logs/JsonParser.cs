using System.Runtime.CompilerServices;
using System.Text.Json;
using FlowGuard.Flows.Text;
using static FlowGuard.Flows.Logs.JsonText;

namespace FlowGuard.Flows.Logs;

/// <summary>Parses JSON objects: one a line, or with <c>byLine</c> off in any layout, such as an indented array.</summary>
internal sealed class JsonParser(ColumnTable table, TimeZoneInfo zone, bool byLine) : BlockParser(zone)
{
    private readonly JsonKeys _keys = new(table);
    private bool _tooDeep;

    private static ReadOnlySpan<byte> BetweenRecords => "\n\r\t ,[]}\0\u001A\u001E\uFEFF"u8;

    public override int WholeRecords(ReadOnlySpan<byte> text)
    {
        if (byLine)
            return BlockReader.WholeLines(text);
        int whole = 0;
        while (text[whole..].IndexOf((byte)'{') is >= 0 and var gap && SkipNested(text, whole + gap, out _) is > 0 and var end)
            whole = end;
        return whole;
    }

    protected override void ParseRecords()
    {
        ReadOnlySpan<byte> text = Block.Text;
        for (int at = 0, lineEnd = 0; at < text.Length;)
        {
            if (text[at] is not (byte)'{' && (text[at] == '\n' || BetweenRecords.Contains(text[at])))
            {
                at++;
                continue;
            }

            if (at >= lineEnd && (byLine || text[at] != '{'))
                lineEnd = Block.LineEnd(at);
            if (text[at] != '{')
                at = FindObject(text[..lineEnd], at);
            else
                at = ParseObject(byLine ? text[..lineEnd] : text, at);
        }
    }

    // A syslog header or a time may stand before the object.
    private int FindObject(ReadOnlySpan<byte> line, int at)
    {
        int opening = line[at..].IndexOf((byte)'{');
        if (opening < 0 && line[at] != '#')
            PassOver(at, $"{Names.Quote(line[at..])} is not a JSON object");
        return opening < 0 || line[at] == '#' ? line.Length : at + opening;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int ParseObject(ReadOnlySpan<byte> text, int start)
    {
        if (!TryFill(text, start, out int end))
            return Refuse(text, start, end);
        if (!TryAddFlow(start))
            PassOver(start, Builder.Problem);
        return end;
    }

    private int Refuse(ReadOnlySpan<byte> text, int start, int fault)
    {
        PassOver(start, _tooDeep
            ? $"the JSON is nested deeper than the limit of {DeepestNesting}"
            : $"the JSON is broken or cut off at {Names.Quote(text[fault..])}");
        _tooDeep = false;
        return !byLine && SkipNested(text, start, out _) is > 0 and var end ? end : text.Length;
    }

    // Leaves the offset after the object, or that of the member at fault.
    private bool TryFill(ReadOnlySpan<byte> text, int start, out int offset)
    {
        Builder.Record.Clear(LogFormats.Plain);
        JsonKey? parent = null;
        JsonKey key = _keys.Start;
        offset = start;
        for (int at = SkipSpace(text, start + 1); ;)
        {
            if (At(text, at) == '"')
            {
                offset = at;
                at = SkipSpace(text, _keys.Read(text, at, parent, ref key));
                if (At(text, at) != ':')
                    return false;
                at = SkipSpace(text, at + 1);
                if (At(text, at) == '{' && key.HoldsFields)
                {
                    (parent, at) = (key, SkipSpace(text, at + 1));
                    continue;
                }

                at = ReadValue(text, at, key);
            }
            else if (At(text, at++) != '}')
            {
                return false;
            }
            else if (parent is null)
            {
                offset = at;
                return true;
            }
            else
            {
                parent = parent.Parent;
            }

            at = SkipSpace(text, at);
            if (At(text, at) == ',')
                at = SkipSpace(text, at + 1);
            else if (At(text, at) != '}')
                return false;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int ReadValue(ReadOnlySpan<byte> text, int at, JsonKey key)
    {
        byte first = At(text, at);
        bool escaped = false, enclosed = first is (byte)'"' or (byte)'[' or (byte)'{';
        int end = first == '"' ? SkipString(text, at, out escaped) : enclosed ? SkipInner(text, at, key) : SkipScalar(text, at);
        if (end <= at)
            return -1;
        if (key.Role is not { } role || first == '{')
            return end;

        // Flags come as a list of names, and Elasticsearch's fields option puts every value in a list.
        LogRecord record = Builder.Record;
        record.Identify(role);
        (int start, int length) = enclosed ? Cells.Trim(text, at + 1, end - 1) : (at, first == 'n' ? 0 : end - at);
        if (!(escaped && TrySetEscaped(text[at..end], role)))
            record.Set(role, start, length);
        return end;
    }

    private int SkipInner(ReadOnlySpan<byte> text, int at, JsonKey key)
    {
        int end = SkipNested(text, at, out int depth);
        _tooDeep = key.Depth + depth > DeepestNesting;
        return _tooDeep ? -1 : end;
    }

    private bool TrySetEscaped(ReadOnlySpan<byte> quoted, ColumnRole role)
    {
        LogRecord record = Builder.Record;
        if (quoted.Length > record.Room.Length)
            return false;
        try
        {
            var reader = new Utf8JsonReader(quoted);
            reader.Read();
            record.SetDecoded(role, reader.CopyString(record.Room));
            return true;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            return false;
        }
    }
}
