using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Fills a record from cells whose names are given by their format, not by a header.</summary>
internal sealed class CellNames(ColumnTable table)
{
    // Formats give their names as a few constant strings.
    private readonly Dictionary<string, TableColumn[]> _layouts = new(ReferenceEqualityComparer.Instance);

    public void Fill(LogRecord record, ReadOnlySpan<byte> text, Cells cells, string names)
    {
        if (!_layouts.TryGetValue(names, out TableColumn[]? columns))
            _layouts.Add(names, columns = [.. Columns(names.Split(' '))]);
        foreach (TableColumn column in columns)
        {
            if (column.Cell >= cells.Count)
                break;
            (int start, int length) = cells.Locate(text, column.Cell);
            record.Set(column.Role, start, length);
        }
    }

    private IEnumerable<TableColumn> Columns(string[] names)
    {
        for (int cell = 0; cell < names.Length; cell++)
        {
            if (table.Spelled(table.Find(Names.Key(names[cell])), names[cell]) is { Field: not Field.Mark } role)
                yield return new TableColumn(cell, role);
        }
    }
}
