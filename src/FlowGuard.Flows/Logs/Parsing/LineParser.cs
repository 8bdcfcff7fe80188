using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>
/// Parses lines that each say what they are, as firewalls log them: key=value pairs, values in fixed places, or JSON, with
/// or without a syslog header. One log may mix them, and hold the lines of other programs too.
/// </summary>
internal sealed class LineParser(ColumnTable table, TimeZoneInfo zone) : BlockParser(zone)
{
    private static readonly (int Index, IMessageFormat Format)[] Messages = [.. LogFormats.All.Index()
        .Where(entry => entry.Item is IMessageFormat).Select(entry => (entry.Index, (IMessageFormat)entry.Item))];

    private static readonly (int Index, ILineFormat Format)[] Fixed = [.. LogFormats.All.Index()
        .Where(entry => entry.Item is ILineFormat).Select(entry => (entry.Index, (ILineFormat)entry.Item))];

    private readonly Cells _cells = new();
    private readonly CellNames _names = new(table);
    private JsonParser? _json;

    /// <summary>Whether the block has a line that is meant as a flow, even if it cannot be read.</summary>
    public bool SawRecord { get; private set; }

    public override string Syntax => Line.HasPairs ? "key=value" : "fixed fields";

    private static ReadOnlySpan<byte> Reset => "\e[0m"u8;

    private PairedLine Line => field ??= new PairedLine(Builder.Record, table);

    public override int WholeRecords(ReadOnlySpan<byte> text) => Lines.WholeLength(text);

    /// <summary>Whether a line is one of a known firewall, has pairs with two addresses, or is JSON sent by syslog.</summary>
    public bool IsFirewallLine(ReadOnlySpan<byte> line)
    {
        line = line.Trim(" \t\r"u8);
        if (line is [] or [(byte)'#', ..])
            return false;
        Block.Fill(line);
        LogRecord record = Builder.Record;
        record.Text = Block.Buffer;
        Line.Open(0, line.Length);
        if (JsonStart(Line.Message) >= 0)
            return SyslogHeader.Begins(line);

        // VPC records that stand alone are a table's rows.
        return Fill(Block.Text) && (record.Format is AwsVpcLog && !Line.HasPairs ? TableLayout.FromRow(line, table) is null
            : record.HasAddresses || record.Format is FirewallLog);
    }

    protected override void ParseRecords()
    {
        ReadOnlySpan<byte> text = Block.Text;
        SawRecord = false;
        for (int at = 0, end; at < text.Length; at = end + 1)
        {
            end = Block.LineEnd(at);
            ReadOnlySpan<byte> line = text[at..end].TrimStart(" \t\r\0\uFEFF"u8);

            // A line that was copied from a terminal may stand between the codes of a colour.
            bool isColoured = line.StartsWith(Reset[..2]);
            line = isColoured ? line[(line.IndexOf((byte)'m') + 1)..] : line;
            int start = end - line.Length;
            line = line.TrimEnd(" \t\r\0"u8);
            line = isColoured && line.EndsWith(Reset) ? line[..^Reset.Length] : line;
            if (line is not ([] or [(byte)'#', ..] or [0x1A]))
                ParseLine(text[..(start + line.Length)], start);
        }
    }

    // The offset of an object that is the whole message, or -1. One that is cut off must not be a row's cell.
    private static int JsonStart(ReadOnlySpan<byte> message) =>
        message.IndexOfAny((byte)'{', (byte)'=') is >= 0 and var brace && message[brace] == '{'
        && message[(brace + 1)..].TrimStart((byte)' ') is [(byte)'"', ..]
        && (message[^1] == '}' || !message[..brace].Contains((byte)','))
            ? brace
            : -1;

    private void ParseLine(ReadOnlySpan<byte> text, int start)
    {
        Line.Open(start, text.Length);
        if (JsonStart(Line.Message) is >= 0 and var brace)
        {
            ParseJson(start, Line.Message[brace..]);
            return;
        }

        LogRecord record = Builder.Record;
        bool recognised = Fill(text), hasHeader = Line.HasHeader;
        if (recognised && (record.Format is not PlainLog || record.Has(Field.Source) || record.Has(Field.Destination)))
        {
            // The names that other programs use, such as "client", are ours only by chance.
            bool isOurs = !hasHeader || record.HasAddresses || record.Format is FirewallLog;
            SawRecord |= isOurs;
            if (!TryAddFlow(start))
                PassOver(start, isOurs ? Builder.Problem : null);
            else if (record.Format is PlainLog)
                Use.Unused.NotePairs(record, Line.Unread);
        }
        else
        {
            PassOver(start, hasHeader || recognised ? null : $"{Names.Quote(text[start..])} is not a line of a firewall's log");
        }
    }

    // Returns whether the open line, with which the text ends, has values in a form that is known.
    private bool Fill(ReadOnlySpan<byte> text)
    {
        LogRecord record = Builder.Record;
        Line.HasPairs = false;
        bool recognised = FillMessage() || FillFixed(text) || FillPairs();

        // A record's own time comes before that of its header, but a time of day says less.
        if (!Line.Time.IsEmpty && TimeParser.IsClock(record[Field.Received]) && !record.Has(Field.Date))
            record.Remove(Field.Received);
        Line.Set(Field.Received, Line.Time);
        return recognised;
    }

    private bool FillMessage()
    {
        // FlowGuard's own alerts have addresses too, and may well come round in the same syslog.
        Builder.Record.Clear(LogFormats.Plain);
        if (Line.Head.IndexOf("CEF:0|FlowGuard|"u8) >= 0)
            return true;
        foreach ((int index, IMessageFormat format) in Messages)
        {
            Builder.Record.Clear(index);
            if (format.TryRead(Line))
                return true;
        }

        return false;
    }

    private bool FillFixed(ReadOnlySpan<byte> text)
    {
        foreach ((int index, ILineFormat format) in Fixed)
        {
            if (format.Find(text, Line.OffsetOf(Line.Message), _cells) is not { } names)
                continue;
            Builder.Record.Clear(index);
            _names.Fill(Builder.Record, text, _cells, names);
            return true;
        }

        return false;
    }

    // Structured data mostly tells of the sender, but may be the record, with the message as its description.
    private bool FillPairs()
    {
        Builder.Record.Clear(LogFormats.Plain);
        int pairs = Line.ReadPairs(Line.Message);
        if (Line.Data.IsEmpty || Builder.Record.HasAddresses || Builder.Record.Format is FirewallLog)
            return pairs > 1;
        Builder.Record.Clear(LogFormats.Plain);
        return Line.ReadPairs(Line.Data) > 1;
    }

    private void ParseJson(int start, ReadOnlySpan<byte> json)
    {
        // The header's time serves a record without its own, and is in doubt only then.
        LogRecord record = Builder.Record;
        Doubts before = record.Doubts;
        record.Clear(LogFormats.Plain);
        Line.Set(Field.Received, Line.Time);
        _json ??= new JsonParser(table, Zone, byLine: true);
        _json.Block.Fill(json);
        ParseWithin(_json, Builder.RecordTime);
        LogRecord inner = _json.Builder.Record;
        if (_json.Flows.IsEmpty || inner.Has(Field.Start) || inner.Has(Field.End) || inner.Has(Field.Received))
            record.Doubts = before;

        // Other programs log JSON too.
        if (Line.HasHeader && _json.Flows.IsEmpty && _json.OtherCount == 0 && !inner.HasAddresses)
        {
            PassOver(start, cause: null);
            return;
        }

        SawRecord = true;
        Adopt(_json, start);
    }
}
