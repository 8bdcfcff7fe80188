using System.Text;
using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Parses rows of delimited text, among which may be comments, blank rows and further headers.</summary>
internal sealed class TableParser(ColumnTable table, TimeZoneInfo zone) : BlockParser(zone)
{
    private const int RowsThatShowTheMark = 40;

    // ts,sa,da
    private const int ShortestHeader = 8;

    private readonly Cells _cells = new();

    public override string Syntax => "table";

    public override int WholeRecords(ReadOnlySpan<byte> text) => Cells.WholeRows(text);

    protected override void ParseRecords()
    {
        ReadOnlySpan<byte> text = Block.Text;
        TableLayout? layout = null;
        for (int at = 0, next; at < text.Length; at = next)
        {
            if (layout is null || layout != Layout)
            {
                layout = Layout!;
                Builder.Record.DecimalComma = DecimalMark.IsComma(text[at..], layout.Separator, RowsThatShowTheMark);
            }

            next = _cells.Split(text, at, layout.Separator);
            bool fits = (text[at] != '#' || !IsComment(text)) && Fits(text, layout);
            if (fits)
                Fill(text, layout);
            if (!(fits && TryAddFlow(at)) && !IsNoRecord(text, at, next))
                PassOver(at, fits ? Builder.Problem : $"the header has {layout.Width} columns, but the row {_cells.Count}");
        }
    }

    // Extra cells are harmless after a last column that is not read, such as a label with a comma in it.
    private bool Fits(ReadOnlySpan<byte> text, TableLayout layout)
    {
        int needed = layout.Columns[^1].Cell + 1;
        return _cells.Count >= needed
            && (_cells.Count <= layout.Width || needed < layout.Width || _cells.AreEmpty(text, layout.Width));
    }

    private void Fill(ReadOnlySpan<byte> text, TableLayout layout)
    {
        LogRecord record = Builder.Record;
        record.Clear(layout.Format);
        if (_cells.IsPlain)
            record.SetSole(layout.Sole, _cells.Bounds);
        foreach (TableColumn column in _cells.IsPlain ? layout.Rivals : layout.Columns)
        {
            (int start, int length) = _cells.Locate(text, column.Cell);
            record.Set(column.Role, start, length);
        }
    }

    private bool IsNoRecord(ReadOnlySpan<byte> text, int start, int end)
    {
        if (_cells.AreEmpty(text))
            return true;
        ReadOnlySpan<byte> line = text[start..end];
        if (line.Length >= ShortestHeader && !Names.HasLongNumber(line)
            && TableLayout.FromHeader(line, table) is { Missing: [] } header)
        {
            Layout = header.IsSameAs(Layout!) ? Layout : header.Adopted(table);
            return true;
        }

        return IsComment(text) || LogFormats.All[Layout!.Format].IsRemark(Encoding.UTF8.GetString(line).Trim());
    }

    // A spreadsheet's #REF!, #NAME? or #N/A is a cell like any other.
    private bool IsComment(ReadOnlySpan<byte> text) =>
        _cells.Read(text, 0) is [(byte)'#', .. var rest]
        && !(rest is [>= (byte)'A' and <= (byte)'Z', .., (byte)'!' or (byte)'?'] || rest.SequenceEqual("N/A"u8));
}
