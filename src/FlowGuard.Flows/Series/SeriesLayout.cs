using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Series;

/// <summary>Which cells of a series hold the time and the value, found from its first row and the header above that.</summary>
/// <param name="Separator">What divides the cells.</param>
/// <param name="Header">The column names in the form of <see cref="Names.Key"/>; empty where the file has none.</param>
/// <param name="Time">The cell of the time, or of the date.</param>
/// <param name="Clock">The cell of the time of day where that is apart from the date, or -1.</param>
/// <param name="Value">The cell of the value.</param>
internal sealed record SeriesLayout(byte Separator, string[] Header, int Time, int Clock, int Value)
{
    private const int MostLeadingLines = 100, MostColumns = 2000;
    private static readonly string[] TimeNames = ["timestamp", "datetime", "date", "time", "ts", "start", "ds", "epoch"];

    public int Width => Header.Length;

    public int Needed => Math.Max(Math.Max(Time, Clock), Value) + 1;

    /// <summary>Finds the first row, and passes over what is above it.</summary>
    public static SeriesLayout Find(BlockReader blocks, ReadContext context)
    {
        ReadOnlySpan<byte> head = blocks.Ahead;
        List<Range> above = [];
        var cells = new Cells();
        var times = new TimeParser(TimeZoneInfo.Utc);
        foreach (Range range in head.Split((byte)'\n'))
        {
            if (head[range].Trim(" \t\r,;"u8).IsEmpty)
                continue;

            // A semicolon comes before the comma, which may be the decimal mark.
            foreach (byte separator in "\t;,| "u8)
            {
                cells.Split(head[range], 0, separator);
                if (head[range][0] == '#' || cells.Count is < 2 or > MostColumns
                    || FirstTime(cells, head[range], times) is not (>= 0 and var time))
                    continue;
                string[] row = cells.ToStrings(head[range]);
                (string[] header, int start) = FindHeader(head, above, separator, row.Length)
                    ?? (Array.ConvertAll(row, _ => ""), range.Start.Value);
                blocks.Discard(start);
                return Choose(separator, header, row, time, context);
            }

            above.Add(range);
            if (above.Count > MostLeadingLines)
                break;
        }

        throw new InputException($"{context.Name}: found no row with a time and a value, such as 2025-03-04T10:15:00Z,42; "
            + $"it starts {Names.Quote(head)}");
    }

    public bool IsHeader(string[] cells) => cells.Select(cell => Names.Key(cell)).SequenceEqual(Header);

    public ReadOnlySpan<byte> TimeOf(Cells cells, ReadOnlySpan<byte> text) =>
        Clock < 0 ? cells.Read(text, Time) : (byte[])[.. cells.Read(text, Time), (byte)' ', .. cells.Read(text, Clock)];

    // A small number is a value or a row number, not a moment of 1970.
    private static int FirstTime(Cells cells, ReadOnlySpan<byte> line, TimeParser times)
    {
        const long Earliest = 10 * 365 * EventTime.Day;
        for (int cell = 0; cell < cells.Count; cell++)
        {
            times.Reset(DateOrder.Auto);
            times.DayNumbers = cell == 0;
            if (times.TryParse(cells.Read(line, cell), Unit.Plain, out long time) && time >= Earliest)
                return cell;
        }

        return -1;
    }

    // The nearest line above that is as wide as a row and has no digit at the start of a cell; rows between them are bad ones.
    private static (string[] Header, int End)? FindHeader(ReadOnlySpan<byte> head, List<Range> above, byte separator, int width)
    {
        var cells = new Cells();
        for (int i = above.Count - 1; i >= 0; i--)
        {
            cells.Split(head[above[i]], 0, separator);
            string[] keys = Array.ConvertAll(cells.ToStrings(head[above[i]]), name => Names.Key(name));
            if (Math.Abs(keys.Length - width) <= 1 && keys.Length >= 2
                && !keys.Any(key => key.Length > 0 && key.All(char.IsAsciiDigit)))
                return (keys, above[i].End.Value + 1);
        }

        return null;
    }

    private static SeriesLayout Choose(byte separator, string[] header, string[] row, int firstTime, ReadContext context)
    {
        int time = TimeNames.Select(name => Array.IndexOf(header, name)).FirstOrDefault(cell => cell >= 0, firstTime);
        int value = Array.IndexOf(header, SeriesReader.ValueField);
        foreach ((string field, string column) in ColumnChoices.Parse(context.Options.Columns))
        {
            int cell = int.TryParse(column, out int position) ? position - 1 : Array.IndexOf(header, column);
            if (cell < 0 || cell >= header.Length)
                throw new InputException($"{context.Name}: --columns names '{column}', which is not in the header");
            (time, value) = field == SeriesReader.ValueField ? (time, cell) : (cell, value);
        }

        int clock = time + 1 < row.Length && row[time + 1] is [_, ':', ..] or [_, _, ':', ..] ? time + 1 : -1;
        if (value >= 0)
            return new SeriesLayout(separator, header, time, clock, value);

        // pandas writes its row numbers first, under no name.
        bool named = header.Any(name => name.Length > 0);
        int[] others = [.. Enumerable.Range(0, Math.Min(header.Length, row.Length))
            .Where(cell => cell != time && cell != clock && (named ? header[cell] : row[cell]).Length > 0)];
        return others.Length == 1
            ? new SeriesLayout(separator, header, time, clock, others[0])
            : throw new InputException(
                $"{context.Name}: cannot tell which column holds the values; add --columns value=NAME, or its position");
    }
}
