using System.Runtime.CompilerServices;
using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;
using static FlowGuard.Flows.Logs.JsonText;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Parses JSON objects: one a line, or with <c>byLine</c> off in any layout, such as an indented array.</summary>
internal sealed class JsonParser(ColumnTable table, TimeZoneInfo zone, bool byLine) : BlockParser(zone)
{
    // Envelopes within envelopes, and logs within messages.
    private const int DeepestEnvelope = 3;

    private readonly JsonFields _fields = new(table);
    private LineParser? _lines;
    private AzureTuples? _tuples;
    private int _keysInspected;

    /// <summary>Whether the text begins within an envelope, at its list of records.</summary>
    public bool InEnvelope { get; init; }

    public override string Syntax => "JSON";

    private static ReadOnlySpan<byte> BetweenRecords => "\n\r\t ,[]}\0\u001A\u001E\uFEFF"u8;

    public override int WholeRecords(ReadOnlySpan<byte> text)
    {
        if (byLine)
            return Lines.WholeLength(text);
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
            Builder.Record.Clear(LogFormats.Plain);
            if (text[at] == '{')
                at = ParseObject(byLine ? text[..lineEnd] : text, at, list: null, depth: 0);
            else if (InEnvelope && text[at] == '"' && SkipMember(text, at) is > 0 and var end)
                at = end;
            else
                at = FindObject(text[..lineEnd], at);
        }
    }

    // A time or a label may stand before the object. A syslog line may hold anything.
    private int FindObject(ReadOnlySpan<byte> line, int at)
    {
        if (byLine && Nesting == 0 && SyslogHeader.Begins(line[at..]))
        {
            _lines ??= new LineParser(table, Zone);
            _lines.Block.Fill(line[at..]);
            ParseWithin(_lines, time: null);
            Adopt(_lines, at);
            return line.Length;
        }

        int opening = line[at..].IndexOf((byte)'{');
        if (opening < 0 && line[at] != '#')
            PassOver(at, $"{Names.Quote(line[at..])} is not a JSON object");
        return opening < 0 || line[at] == '#' ? line.Length : at + opening;
    }

    // The builder's record holds what is known before the object is read.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int ParseObject(ReadOnlySpan<byte> text, int start, JsonKey? list, int depth)
    {
        if (!_fields.TryFill(Builder.Record, text, start, list, out int end))
            return Refuse(text, start, end);
        if (!Builder.Record.HasAddresses && TryOpen(text, start, depth))
            return end;
        if (!TryAddFlow(start))
            PassOver(start, Builder.Problem);
        else if (Builder.Record.FormatIndex == LogFormats.Plain && _fields.KeysMet != _keysInspected)
            Inspect(text[start..end], list);
        return end;
    }

    // A second pass is slow, so only a record after a new key gets one.
    private void Inspect(ReadOnlySpan<byte> json, JsonKey? list)
    {
        _keysInspected = _fields.KeysMet;
        Use.Unused.NoteObject(Builder.Record, json, list is null ? "" : list.Name + ".", table);
    }

    private int Refuse(ReadOnlySpan<byte> text, int start, int fault)
    {
        PassOver(start, _fields.WasTooDeep
            ? $"the JSON is nested deeper than the limit of {DeepestNesting}"
            : $"the JSON is broken or cut off at {Names.Quote(text[fault..])}");
        return !byLine && SkipNested(text, start, out _) is > 0 and var end ? end : text.Length;
    }

    // The members that follow an envelope's list, such as a token for the next page, are no records.
    private static int SkipMember(ReadOnlySpan<byte> text, int at)
    {
        at = SkipSpace(text, SkipString(text, at, out _));
        if (At(text, at) != ':')
            return -1;
        at = SkipSpace(text, at + 1);
        return At(text, at) switch
        {
            (byte)'"' => SkipString(text, at, out _),
            (byte)'{' or (byte)'[' => SkipNested(text, at, out _),
            _ => SkipScalar(text, at),
        };
    }

    // Reads what a record without addresses of its own holds: a list of records or of tuples, or a line of a log.
    private bool TryOpen(ReadOnlySpan<byte> text, int start, int depth)
    {
        LogRecord record = Builder.Record;
        if (record.Format.KindOf(record) == RecordKind.Tuples)
            ParseTuples(text);
        else if (_fields.List is (JsonKey key, int list) && depth < DeepestEnvelope)
            ParseList(text, list, key, depth);
        else
            return record.Has(Field.Message) && Nesting < DeepestEnvelope && TryParseMessage(start);
        return true;
    }

    // The records of a list that the user named share the fields around it, such as a time.
    private void ParseList(ReadOnlySpan<byte> text, int at, JsonKey key, int depth)
    {
        LogRecord? shared = JsonFraming.ListNames.Contains(key.Path) ? null : new(LogFormats.All);
        shared?.CopyFrom(Builder.Record);
        for (at = SkipSpace(text, at + 1); At(text, at) == '{'; at = SkipSpace(text, at + (At(text, at) == ',' ? 1 : 0)))
        {
            if (shared is null)
                Builder.Record.Clear(LogFormats.Plain);
            else
                Builder.Record.CopyFrom(shared);
            at = SkipSpace(text, ParseObject(text, at, shared is null ? null : key, depth + 1));
        }
    }

    private void ParseTuples(ReadOnlySpan<byte> text)
    {
        LogRecord record = Builder.Record;
        _tuples ??= new AzureTuples(table);
        for (_tuples.Begin(record); _tuples.Next(text, record, out int start, out string? problem);)
        {
            if (problem is not null || !TryAddFlow(start))
                PassOver(start, problem ?? Builder.Problem);
        }
    }

    private bool TryParseMessage(int start)
    {
        _lines ??= new LineParser(table, Zone);
        ReadOnlySpan<byte> message = Builder.Record[Field.Message];
        if (message.Contains((byte)'\\')
            && TryUnescape([(byte)'"', .. message, (byte)'"'], _lines.Block.Reserve(message.Length), out int length))
            _lines.Block.Length = length;
        else
            _lines.Block.Fill(message);
        ParseWithin(_lines, Builder.RecordTime);

        // Other text is only a description, and the record is judged by its own fields.
        if (_lines.Flows.IsEmpty && _lines.OtherCount == 0 && !_lines.SawRecord)
            return false;
        Adopt(_lines, start);
        return true;
    }
}
