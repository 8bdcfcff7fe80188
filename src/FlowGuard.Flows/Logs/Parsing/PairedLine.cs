using FlowGuard.Flows.Logs.Formats;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>A line whose pairs are read by a table of columns.</summary>
internal sealed class PairedLine(LogRecord record, ColumnTable table) : LogLine(record)
{
    private readonly KeyValues?[] _readers = new KeyValues?[LogFormats.All.Length];

    /// <summary>Whether pairs have been read since this was last cleared.</summary>
    public bool HasPairs { get; set; }

    /// <summary>The pairs without a meaning that were last read for no particular format.</summary>
    public List<(string Name, Range Value)> Unread { get; } = [];

    public override int ReadPairs(ReadOnlySpan<byte> part, PairSyntax syntax = PairSyntax.Usual)
    {
        int format = Record.FormatIndex, start = OffsetOf(part);
        KeyValues reader = _readers[format] ??= new KeyValues(table, format, format == LogFormats.Plain ? Unread : null);
        HasPairs = true;
        return reader.Fill(Record, Record.Text.AsSpan(0, start + part.Length), start, syntax);
    }
}
