using System.Text;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>Flow logs in text. Decides from a file's first lines whether it is JSON or a table, and finds the header.</summary>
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
        TableLayout? layout = JsonFraming.StartsAsJson(blocks.Ahead) ? null : FindLayout(blocks, table);
        if (layout is null)
            blocks.Discard(JsonFraming.EnvelopeLength(blocks.Ahead, table));
        bool byLine = layout is null && JsonFraming.HasObjectPerLine(blocks.Ahead);
        new LogPipeline(blocks, context, () =>
            layout is null ? new JsonParser(table, zone, byLine) : new TableParser(table, zone))
            .Run(new Conventions(layout, context.Options.DateOrder));
    }

    // Passes over the header and what is above it. Returns null for JSON.
    private static TableLayout? FindLayout(BlockReader blocks, ColumnTable table)
    {
        ReadOnlySpan<byte> head = blocks.Ahead, nearestLine = [];
        TableLayout? nearest = null;
        int lines = 0;
        foreach (Range range in head.Split((byte)'\n'))
        {
            ReadOnlySpan<byte> line = head[range];
            if (JsonFraming.HoldsObject(line))
                return null;
            if (++lines > MostLeadingLines)
                break;
            RefuseUnreadable(Encoding.UTF8.GetString(line));
            TableLayout? header = TableLayout.FromHeader(line, table);
            if ((header is { Missing: [] } ? header : TableLayout.FromRow(line, table)) is { } layout)
            {
                if (table.Chosen.FirstOrDefault(key => !layout.Has(key)) is { } absent)
                    throw new NoFlowsException($"--columns names '{absent}', which is not in the header {Names.Quote(line)}");

                // Columns chosen by position fit any line, and this one may be a row.
                bool isRow = layout != header
                    || (table.Chosen.Any(key => char.IsAsciiDigit(key[0])) && Names.HasLongNumber(line));
                blocks.Discard(isRow ? range.Start.Value : Math.Min(range.End.Value + 1, head.Length));
                return layout;
            }

            if (header is not null && header.Columns.Length > (nearest?.Columns.Length ?? 0))
            {
                nearest = header;
                nearestLine = line;
            }
        }

        throw Refusal(head, nearest, nearestLine);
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
                $"its format is unknown: it is not a capture or JSON, and {Names.Quote(head)} is no header of a flow "
                + "log. For a table without one, give positions, as in --columns start=1,src_ip=2,dst_ip=3");
        }

        return new NoFlowsException($"the header {Names.Quote(header)} has no column for {string.Join(", ", nearest.Missing)}; "
            + $"if it is a flow log, add --columns {string.Join(',', nearest.Missing.Select(field => $"{field}=NAME"))}");
    }
}
