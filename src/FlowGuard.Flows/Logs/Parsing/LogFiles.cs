using System.Text;
using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Flow logs in text. Tells from a file's first lines whether it is JSON, a table or a firewall's log.</summary>
internal sealed class LogFiles : IFlowFormat
{
    // Titles, comments and damaged lines that may stand before the first header or record.
    private const int MostLeadingLines = 100;

    public bool Recognises(ReadOnlySpan<byte> head) => Utf8Stream.IsText(head) && ForeignFormats.Identify(head) is null;

    public void Read(Stream input, ReadContext context)
    {
        var table = new ColumnTable(context.Options.Columns);
        TimeZoneInfo zone = context.Options.FindZone();
        using var blocks = new BlockReader(input, context);
        bool isJson = JsonFraming.StartsAsJson(blocks.Ahead);

        // Positions say that it is a table, whatever stands before its first cell.
        bool isLines = !isJson && !table.HasPositions && HasFirewallLine(blocks.Ahead, table, zone);
        TableLayout? layout = isJson || isLines ? null : FindLayout(blocks, table, ref isLines);
        int envelope = layout is null && !isLines ? JsonFraming.EnvelopeLength(blocks.Ahead, table) : 0;
        blocks.Discard(envelope);
        bool byLine = layout is null && JsonFraming.HasObjectPerLine(blocks.Ahead);
        new LogPipeline(blocks, context, table, NewParser).Run(new Conventions(layout, context.Options.DateOrder));

        BlockParser NewParser()
        {
            BlockParser parser = isLines ? new LineParser(table, zone)
                : layout is null ? new JsonParser(table, zone, byLine) { InEnvelope = envelope > 0 }
                : new TableParser(table, zone);
            parser.Builder.Written = context.Written;
            parser.Builder.ReadsNames = context.Options.Names;
            return parser;
        }
    }

    // A header makes it a table, even of such lines, unless one of them comes first.
    private static bool HasFirewallLine(ReadOnlySpan<byte> head, ColumnTable table, TimeZoneInfo zone)
    {
        var parser = new LineParser(table, zone);
        int lines = 0;
        foreach (Range range in head.Split((byte)'\n'))
        {
            if (parser.IsFirewallLine(head[range]))
                return true;
            if (++lines > MostLeadingLines || (!Names.HasLongNumber(head[range])
                ? TableLayout.FromHeader(head[range], table) is { Missing: [] }
                : TableLayout.FromRow(head[range], table) is not null))
                break;
        }

        return false;
    }

    // Passes over the header and what is above it. Returns null for JSON and for a system's log.
    private static TableLayout? FindLayout(BlockReader blocks, ColumnTable table, ref bool isLines)
    {
        ReadOnlySpan<byte> head = blocks.Ahead, nearestLine = [];
        TableLayout? nearest = null;
        int lines = 0, damagedRow = int.MaxValue;
        foreach (Range range in head.Split((byte)'\n'))
        {
            ReadOnlySpan<byte> line = head[range];
            if (JsonFraming.HoldsObject(line) && !IsRowWithJson(line, head[..range.Start], table))
                return null;
            if (++lines > MostLeadingLines)
                break;
            RefuseUnreadable(Encoding.UTF8.GetString(line));
            TableLayout? header = TableLayout.FromHeader(line, table);
            if ((header is { Missing: [] } ? header : TableLayout.FromRow(line, table)) is { } layout)
            {
                if (table.Chosen.FirstOrDefault(key => !layout.Has(key)) is { } absent)
                    throw new NoFlowsException($"--columns names '{absent}', which is not in the header {Names.Quote(line)}");
                bool isRow = layout != header || TableLayout.IsChosenRow(line, table);
                blocks.Discard(isRow ? Math.Min(damagedRow, range.Start.Value) : Math.Min(range.End.Value + 1, head.Length));
                return layout.Adopted(table);
            }

            // Above a first row, a line with the dots of two addresses is no title, and is left to be reported.
            if (line.Count((byte)'.') >= 6)
                damagedRow = Math.Min(damagedRow, range.Start.Value);
            if (header is not null && header.Columns.Length > (nearest?.Columns.Length ?? 0))
            {
                nearest = header;
                nearestLine = line;
            }
        }

        // A system's log may have its first firewall line anywhere.
        isLines = SyslogHeader.Begins(head.TrimStart(" \t\r\n"u8));
        return isLines ? null : throw Refusal(head, nearest, nearestLine);
    }

    // An object that is itself a flow is read as one, whatever surrounds it.
    private static bool IsRowWithJson(ReadOnlySpan<byte> line, ReadOnlySpan<byte> above, ColumnTable table)
    {
        if (!table.HasPositions && !JsonFraming.HoldsObjectInCell(line, above))
            return false;
        var parser = new JsonParser(table, TimeZoneInfo.Utc, byLine: true);
        parser.Block.Fill(line);
        parser.Parse(new Conventions(null, DateOrder.Auto));
        return parser.Flows.IsEmpty;
    }

    private static void RefuseUnreadable(string line)
    {
        foreach (LogFormat format in LogFormats.All)
        {
            if (format.Refusal(line) is { } advice)
                throw new NoFlowsException(advice);
        }
    }

    private static NoFlowsException Refusal(ReadOnlySpan<byte> head, TableLayout? nearest, ReadOnlySpan<byte> header)
    {
        if (head.Trim(" \t\r\n[]"u8).IsEmpty)
            return new NoFlowsException("it is empty") { IsEmpty = true };
        if (nearest is null)
        {
            return new NoFlowsException(
                $"its format is unknown: it is not a capture, JSON or a firewall's log, and {Names.Quote(head)} is no "
                + "header of a flow log. For a table without one, give positions, as in --columns start=1,src_ip=2,dst_ip=3");
        }

        return new NoFlowsException($"the header {Names.Quote(header)} has no column for {string.Join(", ", nearest.Missing)}; "
            + $"if it is a flow log, add --columns {string.Join(',', nearest.Missing.Select(field => $"{field}=NAME"))}");
    }
}
