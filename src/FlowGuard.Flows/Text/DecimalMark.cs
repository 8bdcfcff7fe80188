namespace FlowGuard.Flows.Text;

/// <summary>Tells a decimal mark from a thousands mark.</summary>
internal static class DecimalMark
{
    /// <summary>
    /// Whether the numbers in the first rows of a text show a decimal comma. Where they show neither mark, semicolons do:
    /// spreadsheets write those because the comma is taken.
    /// </summary>
    public static bool IsComma(ReadOnlySpan<byte> text, byte separator, int rows)
    {
        var cells = new Cells();
        int votes = 0;
        for (int at = 0; at < text.Length && rows-- > 0;)
        {
            at = cells.Split(text, at, separator);
            for (int cell = 0; cell < cells.Count; cell++)
                votes += Vote(cells.Read(text, cell));
        }

        return votes > 0 || (votes == 0 && separator == ';');
    }

    // A lone mark is decimal unless it could as well divide thousands.
    private static int Vote(ReadOnlySpan<byte> cell)
    {
        int last = cell.LastIndexOfAny(".,"u8);
        if (last < 0 || cell.ContainsAnyExceptInRange((byte)',', (byte)'9') || cell[..last].Contains(cell[last]))
            return 0;
        bool either = cell.Length - last == 4 && cell[..last].TrimStart((byte)'-') is { Length: <= 3 } and [not (byte)'0', ..];
        return either ? 0 : cell[last] == ',' ? 1 : -1;
    }
}
