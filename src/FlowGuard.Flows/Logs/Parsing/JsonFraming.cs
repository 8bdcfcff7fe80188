using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Tells from the start of a file how its JSON records are laid out.</summary>
internal static class JsonFraming
{
    /// <summary>Query tools and cloud services give their records as a list under one of these names.</summary>
    public static readonly string[] ListNames = ["hits", "flows", "records", "results", "data", "events", "items", "logevents"];

    private static ReadOnlySpan<byte> Space => " \t\r\n"u8;

    public static bool StartsAsJson(ReadOnlySpan<byte> head) => head.TrimStart(" \t\r\n["u8) is [(byte)'{', ..];

    public static bool HoldsObject(ReadOnlySpan<byte> line) =>
        line.IndexOf("{\""u8) >= 0 && line.IndexOf("\":"u8) >= 0 || line.Trim(Space) is [(byte)'{' or (byte)'['];

    /// <summary>Whether an object is a table's cell: by its doubled quotes, or by a separator that earlier lines have.</summary>
    public static bool HoldsObjectInCell(ReadOnlySpan<byte> line, ReadOnlySpan<byte> above)
    {
        ReadOnlySpan<byte> before = line[..Math.Max(0, line.IndexOf((byte)'{'))].TrimEnd(" \"'["u8);
        ReadOnlySpan<byte> after = line[(line.LastIndexOf((byte)'}') + 1)..].Trim(" \r\"']"u8);
        byte beside = !before.IsEmpty ? before[^1] : after.Length > 1 ? after[0] : (byte)0;
        return line.IndexOf("{\"\""u8) >= 0 || ("\t,;|"u8.Contains(beside) && above.Contains(beside));
    }

    /// <summary>The offset of the list of records, if the first object is only an envelope around one; else 0.</summary>
    public static int EnvelopeLength(ReadOnlySpan<byte> head, ColumnTable table)
    {
        head = head[..(JsonText.SkipNested(head, 0, out _) is > 0 and var end ? end : head.Length)];
        for (int after = 0; head[after..].IndexOf((byte)'"') is >= 0 and var gap;)
        {
            int quote = after + gap;
            if ((after = JsonText.SkipString(head, quote, out _)) < 0)
                break;
            if (head[after..].TrimStart(Space) is not [(byte)':', .. var value])
                continue;
            string name = Names.Key(System.Text.Encoding.UTF8.GetString(head[quote..after]));

            // The lists in a record, such as Azure's, are its own.
            if (table.Find(name)?.Field is Field.Source or Field.Event || name is "properties" or "flowrecords")
                break;
            if (ListNames.Contains(name) && IsListOfObjects(value))
                return after + head[after..].IndexOf((byte)'[');
        }

        return 0;
    }

    /// <summary>Whether each record keeps to one line, so that a broken one spoils no other.</summary>
    public static bool HasObjectPerLine(ReadOnlySpan<byte> head)
    {
        if (IsListOfObjects(head))
            return false;
        ReadOnlySpan<byte> lines = head[..Math.Max(Lines.WholeLength(head) - 1, 0)];
        foreach (Range range in lines.Split((byte)'\n'))
        {
            ReadOnlySpan<byte> line = lines[range].TrimEnd(" \t\r,"u8);
            if (line is [> (byte)' ' and not (byte)'"', .., (byte)'}'] && line.Count((byte)'{') == line.Count((byte)'}'))
                return true;
        }

        return false;
    }

    public static bool IsListOfObjects(ReadOnlySpan<byte> text) =>
        text.TrimStart(Space) is [(byte)'[', .. var inside] && inside.TrimStart(Space) is [(byte)'{', ..];
}
