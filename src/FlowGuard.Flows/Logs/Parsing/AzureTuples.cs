using FlowGuard.Flows.Logs.Formats;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Goes through the flowTuples of one of Azure's records, which lie in lists within lists.</summary>
internal sealed class AzureTuples(ColumnTable table)
{
    private const string Ends = "time src_ip dst_ip src_port dst_port protocol -";
    private const string Counters = " packets_sent bytes_sent packets_received bytes_received";
    private const string Nsg = Ends + " action state" + Counters, VirtualNetwork = Ends + " state -" + Counters;
    private const int FewestFields = 8, NsgState = 8;

    private readonly Cells _cells = new();
    private readonly CellNames _names = new(table);
    private readonly LogRecord _shared = new(LogFormats.All);
    private int _at, _end;
    private bool _inTuples;

    public void Begin(LogRecord record)
    {
        // A string that was decoded is no list.
        _at = Math.Max(0, record.StartOf(Field.Tuples));
        _end = record.StartOf(Field.Tuples) < 0 ? 0 : _at + record[Field.Tuples].Length;
        _inTuples = false;
        record.Remove(Field.Tuples);
        record.Remove(Field.Received);
        _shared.CopyFrom(record);
    }

    /// <summary>Fills a record with the next tuple, or leaves a problem; false after the last.</summary>
    public bool Next(ReadOnlySpan<byte> text, LogRecord record, out int start, out string? problem)
    {
        text = text[.._end];
        problem = null;
        while (text[_at..].IndexOf((byte)'"') is >= 0 and var gap
            && JsonText.SkipString(text, _at + gap, out _) is > 0 and var end)
        {
            (start, _at) = (_at + gap + 1, end);
            if (JsonText.At(text, JsonText.SkipSpace(text, end)) == ':')
            {
                _inTuples = text[start..end].SequenceEqual("flowTuples\""u8);
            }
            else if (_inTuples)
            {
                problem = Fill(text[..(end - 1)], start, record);
                return true;
            }
        }

        start = 0;
        return false;
    }

    // A virtual network's tuple has its encryption, NX or X, where a security group's has its state.
    private string? Fill(ReadOnlySpan<byte> text, int start, LogRecord record)
    {
        _cells.Split(text, start, (byte)',');
        if (_cells.Count < FewestFields)
            return $"the tuple {Names.Quote(text[start..])} has fewer than {FewestFields} fields";
        bool nsg = _cells.Count == NsgState || _cells.Read(text, NsgState) is [] or [not (byte)'X'];
        record.CopyFrom(_shared);
        _names.Fill(record, text, _cells, nsg ? Nsg : VirtualNetwork);
        return null;
    }
}
