using System.Text;
using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>How the rows of a table are cut, and what their cells mean.</summary>
internal sealed class TableLayout
{
    // CICFlowMeter, the widest flow log, has 85.
    private const int MostColumns = 2000;

    private readonly string[] _keys;
    private readonly string[]? _names;

    private TableLayout(byte separator, string[] names, ColumnTable table, bool named = true)
    {
        Separator = separator;
        _keys = Array.ConvertAll(names, name => Names.Key(name));
        List<TableColumn> columns = [];
        for (int cell = 0; cell < names.Length; cell++)
        {
            bool isName = named && !ColumnTable.IsPosition(_keys[cell]);
            if ((table.FindPosition(cell) ?? (isName ? table.Find(_keys[cell]) : null)) is not { } role)
                continue;
            Format = Math.Min(Format, role.Format);
            if (role.Field != Field.Mark)
                columns.Add(new TableColumn(cell, role));
        }

        columns.RemoveAll(column => !column.Role.AppliesTo(Format));
        Dictionary<Field, int> rivals = columns.CountBy(column => column.Role.Field).ToDictionary();
        Columns = [.. columns];
        Rivals = [.. columns.Where(column => rivals[column.Role.Field] > 1 || column.Role.Zero != ZeroMeans.Zero)];
        Sole = [.. columns.Except(Rivals)
            .Select(column => new SoleColumn(column.Cell, column.Role.Field, column.Role.Unit, column.Role.Rank))];
        _names = named ? names : null;
    }

    public byte Separator { get; }

    /// <summary>The cells that mean something, from left to right.</summary>
    public TableColumn[] Columns { get; }

    public SoleColumn[] Sole { get; }

    /// <summary>The other columns, whose values must be weighed.</summary>
    public TableColumn[] Rivals { get; }

    /// <summary>The place of the format in <see cref="LogFormats.All"/>.</summary>
    public int Format { get; } = LogFormats.Plain;

    public int Width => _keys.Length;

    /// <summary>FlowGuard's names for the required fields that no column gives.</summary>
    public List<string> Missing
    {
        get
        {
            List<string> missing = [];
            if (!Array.Exists(Columns, column => column.Role.Field is Field.Start or Field.End or Field.Received or Field.Date))
                missing.Add("start");
            if (!Array.Exists(Columns, column => column.Role.Field == Field.Source))
                missing.Add("src_ip");
            if (!Array.Exists(Columns, column => column.Role.Field == Field.Destination))
                missing.Add("dst_ip");
            return missing;
        }
    }

    /// <summary>
    /// Takes a line as a header, cut at the separator that gives the most known names. It may lack required ones.
    /// </summary>
    public static TableLayout? FromHeader(ReadOnlySpan<byte> line, ColumnTable table)
    {
        // Zeek writes #fields, and the W3C's extended log format #Fields:.
        if (line.IndexOf((byte)'#') is >= 0 and <= 3 and var mark && line[(mark + 1)..] is { Length: > 6 } rest
            && Ascii.EqualsIgnoreCase(rest[..6], "fields"u8))
            line = rest[6..].TrimStart((byte)':').TrimStart(Cells.Separators);

        // Columns chosen by position fit any line. In a row, no cell is a name, whatever it holds.
        bool named = !IsChosenRow(line, table);
        TableLayout? best = null;
        foreach ((byte separator, string[] names) in Cuts(line))
        {
            var layout = new TableLayout(separator, names, table, named);

            // The single words of names such as "Source IP" can be names too, so spaces are the last resort.
            if (best is null || (layout.Columns.Length > best.Columns.Length && (separator != ' ' || best.Columns.Length < 2)))
                best = layout;
        }

        return best;
    }

    /// <summary>Takes a line as the first row of a format whose header may be left out.</summary>
    public static TableLayout? FromRow(ReadOnlySpan<byte> line, ColumnTable table)
    {
        foreach ((byte separator, string[] cells) in Cuts(line))
        {
            foreach (LogFormat format in LogFormats.All)
            {
                if (format.ImpliedHeader(cells) is { } header)
                    return new TableLayout(separator, header.Split(' '), table);
            }
        }

        return null;
    }

    /// <summary>Whether a line that fits the positions that the user chose is a row, not a header.</summary>
    public static bool IsChosenRow(ReadOnlySpan<byte> line, ColumnTable table) => table.HasPositions && Names.HasLongNumber(line);

    /// <summary>Tells the table of columns how this header writes their names.</summary>
    public TableLayout Adopted(ColumnTable table)
    {
        foreach (TableColumn column in Columns)
            table.Spelled(column.Role, _names?[column.Cell] ?? $"column {column.Cell + 1}");
        return this;
    }

    /// <summary>Whether a column has this name or position.</summary>
    public bool Has(string key) =>
        _keys.Contains(key) || (int.TryParse(key, out int position) && position >= 1 && position <= Width);

    public bool IsSameAs(TableLayout other) => Separator == other.Separator && _keys.AsSpan().SequenceEqual(other._keys);

    private static List<(byte Separator, string[] Cells)> Cuts(ReadOnlySpan<byte> line)
    {
        List<(byte, string[])> cuts = [];
        var cells = new Cells();
        foreach (byte separator in Cells.Separators)
        {
            cells.Split(line, 0, separator);
            if (cells.Count is >= 2 and <= MostColumns)
                cuts.Add((separator, cells.ToStrings(line)));
        }

        return cuts;
    }
}
