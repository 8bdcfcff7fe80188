using System.Text.Json;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>Parses JSON objects: one a line, or with <c>byLine</c> off in any layout, such as an indented array.</summary>
internal sealed class JsonParser(ColumnTable table, TimeZoneInfo zone, bool byLine) : BlockParser(zone)
{
    private const int DeepestNesting = 64;

    private readonly JsonKeys _keys = new(table);

    private static ReadOnlySpan<byte> BetweenRecords => [0, 0x1A, 0x1E, 0xEF, 0xBB, 0xBF, 0x09, 0x0A, 0x0D, 0x20, (byte)',', (byte)'[', (byte)']'];

    public override int WholeRecords(ReadOnlySpan<byte> text)
    {
        if (byLine)
            return BlockReader.WholeLines(text);
        int whole = 0;
        while (ObjectLength(text[whole..]) is > 0 and var length)
            whole += length;
        return whole;
    }

    protected override void ParseRecords()
    {
        ReadOnlySpan<byte> text = Block.Text;
        for (int at = 0; at < text.Length;)
        {
            if (text[at] != '{' && BetweenRecords.Contains(text[at]))
            {
                at++;
                continue;
            }

            // A syslog header or a time may stand before the object.
            int lineEnd = byLine || text[at] != '{' ? Block.LineEnd(at) : text.Length, opening = text[at..lineEnd].IndexOf((byte)'{');
            if (opening < 0 && text[at] != '#')
                PassOver(at, $"{Names.Quote(text[at..lineEnd])} is not a JSON object");
            at = opening < 0 ? lineEnd : ParseObject(at + opening, byLine ? lineEnd : text.Length);
        }
    }

    // The length up to the end of the first object, by its braces alone; 0 where it does not end.
    private static int ObjectLength(ReadOnlySpan<byte> text)
    {
        bool inString = false;
        for (int at = 0, depth = 0; at < text.Length; at++)
        {
            byte character = text[at];
            if (inString)
            {
                inString = character is not ((byte)'"' or (byte)'\n');
                at += character == '\\' ? 1 : 0;
            }
            else if (character == '}' && --depth <= 0)
            {
                return at + 1;
            }
            else
            {
                inString = character == '"';
                depth += character == '{' ? 1 : 0;
            }
        }

        return 0;
    }

    private int ParseObject(int start, int limit)
    {
        ReadOnlySpan<byte> text = Block.Text[start..limit];
        var reader = new Utf8JsonReader(text, new JsonReaderOptions { AllowTrailingCommas = true, MaxDepth = DeepestNesting });
        try
        {
            Fill(ref reader, start);
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            PassOver(start, reader.CurrentDepth >= DeepestNesting - 1
                ? $"the JSON is nested deeper than the limit of {DeepestNesting}"
                : $"the JSON is broken or cut off at {Names.Quote(text[(int)reader.TokenStartIndex..])}");
            return !byLine && ObjectLength(text) is > 0 and var length ? start + length : limit;
        }

        if (!TryAddFlow(start))
            PassOver(start, Builder.Problem);
        return start + (int)reader.BytesConsumed;
    }

    private void Fill(ref Utf8JsonReader reader, int offset)
    {
        LogRecord record = Builder.Record;
        record.Clear(LogFormats.Plain);
        JsonKey? parent = null;
        JsonKey key = _keys.Start;
        reader.Read();
        while (reader.Read())
        {
            if (reader.TokenType == JsonTokenType.EndObject)
            {
                if (parent is null)
                    return;
                parent = parent.Parent;
                continue;
            }

            key = _keys.Find(reader.ValueSpan, parent, key);
            reader.Read();
            if (reader.TokenType == JsonTokenType.StartObject && key.HoldsFields)
                parent = key;
            else if (reader.TokenType != JsonTokenType.StartObject && key.Role is { } role)
                SetValue(ref reader, offset, role);
            else
                reader.Skip();
        }
    }

    private void SetValue(ref Utf8JsonReader reader, int offset, ColumnRole role)
    {
        LogRecord record = Builder.Record;
        int start = offset + (int)reader.TokenStartIndex, length = reader.ValueSpan.Length;
        record.Identify(role);
        switch (reader.TokenType)
        {
            case JsonTokenType.Null:
                return;
            case JsonTokenType.String when reader.ValueIsEscaped && length <= record.Room.Length:
                record.SetDecoded(role, reader.CopyString(record.Room));
                return;
            case JsonTokenType.String:
                (start, length) = Cells.Trim(record.Text, start + 1, start + 1 + length);
                break;

            // Flags come as a list of names, and Elasticsearch's fields option puts every value in a list.
            case JsonTokenType.StartArray:
                reader.Skip();
                (start, length) = Cells.Trim(record.Text, start + 1, offset + (int)reader.TokenStartIndex);
                break;
        }

        record.Set(role, start, length);
    }
}
