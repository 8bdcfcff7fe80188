using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>
/// Parses lines that each say what they are, as firewalls log them: key=value pairs, values in fixed places, or JSON, with
/// or without a syslog header. One log may mix them, and hold the lines of other programs too.
/// </summary>
internal sealed class LineParser(ColumnTable table, TimeZoneInfo zone) : BlockParser(zone)
{
    // A record's own time comes before that of its header.
    private static readonly ColumnRole HeaderTime = Unnamed(Field.Received), Prefix = Unnamed(Field.Action),
        Tag = Unnamed(Field.Event);
    private static readonly int Netfilter = Array.FindIndex(LogFormats.All, format => format is NetfilterLog);
    private static readonly int Juniper = Array.FindIndex(LogFormats.All, format => format is JuniperLog);

    private static readonly (int Index, ILineFormat Format)[] Fixed = [.. LogFormats.All.Index()
        .Where(entry => entry.Item is ILineFormat).Select(entry => (entry.Index, (ILineFormat)entry.Item))];

    private readonly Cells _cells = new();
    private readonly CellNames _names = new(table);
    private readonly KeyValues _pairs = new(table);
    private JsonParser? _json;
    private bool _hasPairs;

    /// <summary>Whether the block has a line that is meant as a flow, even if it cannot be read.</summary>
    public bool SawRecord { get; private set; }

    public override string Syntax => _hasPairs ? "key=value" : "fixed fields";

    public override int WholeRecords(ReadOnlySpan<byte> text) => Lines.WholeLength(text);

    /// <summary>Whether a line is one of a known firewall, or has pairs with two addresses.</summary>
    public bool IsFirewallLine(ReadOnlySpan<byte> line)
    {
        if (line.TrimStart(" \t"u8) is [] or [(byte)'#', ..] || JsonStart(line) >= 0)
            return false;
        Block.Fill(line);
        Builder.Record.Text = Block.Buffer;
        bool isFixed = Fill(Block.Text, 0, out _) && !_hasPairs;

        // VPC records that stand alone are a table's rows.
        return isFixed ? Builder.Record.Format is not AwsVpcLog || TableLayout.FromRow(line, table) is null
            : _hasPairs && (Builder.Record.HasAddresses || Builder.Record.Format is FirewallLog);
    }

    protected override void ParseRecords()
    {
        ReadOnlySpan<byte> text = Block.Text;
        SawRecord = false;
        for (int at = 0, end; at < text.Length; at = end + 1)
        {
            end = Block.LineEnd(at);
            ReadOnlySpan<byte> line = text[at..end].TrimStart(" \t\r\0\uFEFF"u8);
            if (line is not ([] or [(byte)'#', ..] or [0x1A]))
                ParseLine(text[..(end - line.Length + line.TrimEnd(" \t\r\0"u8).Length)], end - line.Length);
        }
    }

    private static ColumnRole Unnamed(Field field) =>
        new(field, Unit.Plain, ((int)Preference.LastResort + 1) << 16, ZeroMeans.Zero, LogFormats.Plain);

    // The offset of an object that is the line's whole message, or -1.
    private static int JsonStart(ReadOnlySpan<byte> line) =>
        line.TrimEnd(" \t\r"u8) is [.., (byte)'}'] && line.IndexOf((byte)'{') is >= 0 and var brace
            && !line[..brace].Contains((byte)'=') && line[(brace + 1)..].TrimStart((byte)' ') is [(byte)'"', ..]
            ? brace
            : -1;

    private void ParseLine(ReadOnlySpan<byte> text, int start)
    {
        if (JsonStart(text[start..]) is >= 0 and var brace)
        {
            ParseJson(text, start, start + brace);
            return;
        }

        LogRecord record = Builder.Record;
        bool recognised = Fill(text, start, out bool hasHeader);
        if (recognised && (record.Format is not PlainLog || record.Has(Field.Source) || record.Has(Field.Destination)))
        {
            // The names that other programs use, such as "client", are ours only by chance.
            bool isOurs = !hasHeader || record.HasAddresses || record.Format is FirewallLog;
            SawRecord |= isOurs;
            if (!TryAddFlow(start))
                PassOver(start, isOurs ? Builder.Problem : null);
        }
        else
        {
            PassOver(start, hasHeader || recognised ? null : $"{Names.Quote(text[start..])} is not a line of a firewall's log");
        }
    }

    // Returns whether the line has values in a form that is known.
    private bool Fill(ReadOnlySpan<byte> text, int start, out bool hasHeader)
    {
        LogRecord record = Builder.Record;
        var header = SyslogHeader.Of(text[start..]);

        // A time that runs on to the end of the line has lost its spaces, and may hide a firewall's record.
        hasHeader = header.End > 0 && start + header.End < text.Length;
        bool recognised = FillFixed(text, start) || FillPairs(text, start + header.End);
        if (header.End > header.TimeStart)
        {
            // A time of day says less than the header does.
            if (TimeParser.IsClock(record[Field.Received]) && !record.Has(Field.Date))
                record.Remove(Field.Received);
            record.Set(HeaderTime, start + header.TimeStart, header.End - header.TimeStart);
        }

        return recognised;
    }

    private bool FillFixed(ReadOnlySpan<byte> text, int start)
    {
        _hasPairs = false;
        foreach ((int index, ILineFormat format) in Fixed)
        {
            if (format.Find(text, start, _cells) is not { } names)
                continue;
            Builder.Record.Clear(index);
            _names.Fill(Builder.Record, text, _cells, names);
            return true;
        }

        return false;
    }

    private bool FillPairs(ReadOnlySpan<byte> text, int start)
    {
        LogRecord record = Builder.Record;
        int prefix = NetfilterLog.PrefixLength(text[start..]);
        Range? tag = JuniperLog.FindTag(text[start..]);
        record.Clear(prefix >= 0 ? Netfilter : tag is not null ? Juniper : LogFormats.Plain);
        if (prefix > 0)
            record.Set(Prefix, start, prefix);
        else if (tag is { Start.Value: var from, End.Value: var to })
            record.Set(Tag, start + from, to - from);

        // FlowGuard's own alerts have addresses too, and may well come round in the same syslog.
        bool isAlert = text[start..].IndexOf("CEF:0|FlowGuard|"u8) >= 0;
        return _hasPairs = isAlert || _pairs.Fill(record, text, start + Math.Max(0, prefix)) > 1;
    }

    private void ParseJson(ReadOnlySpan<byte> text, int start, int brace)
    {
        _json ??= new JsonParser(table, Zone, byLine: true);
        _json.Block.Fill(text[brace..]);
        bool hasHeader = SyslogHeader.Begins(text[start..brace]);
        ParseWithin(_json, time: null);

        // Other programs log JSON too.
        Builder.Record.Clear(LogFormats.Plain);
        if (hasHeader && _json.Flows.IsEmpty && _json.OtherCount == 0 && !_json.Builder.Record.HasAddresses)
        {
            PassOver(start, cause: null);
            return;
        }

        SawRecord = true;
        Adopt(_json, start);
    }
}
