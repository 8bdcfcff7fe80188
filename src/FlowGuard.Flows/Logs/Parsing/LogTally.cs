using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Passes on a log's flows and bad records, and judges the file as a whole.</summary>
internal sealed class LogTally(ReadContext context, ColumnTable table)
{
    // After this many bad records and no good one, the file is given up.
    private const int MostBeforeAFlow = 10_000;

    // A small compressed file can hold gigabytes of nothing. It is given up once bad records are this far ahead of good
    // ones, or its lines or bytes are this far beyond what its records could take up.
    private const int MostExcessBad = 100_000;
    private const long SpareLines = 1_000_000, LinesPerRecord = 1000, SpareBytes = 64 << 20, BytesPerRecord = 256 << 10;

    private const string Unmatched = "some updates have no addresses, and are left out unless their connection's first line is "
        + "read too; Check Point's read-mode semi-unified repeats the addresses";

    // Bad records wait for the first flow, so that a file with none gets one message.
    private readonly List<(string Place, string Cause)> _waiting = [];
    private readonly UnusedFields _unused = new();
    private readonly long _unmatchedBefore = context.Sessions.Unmatched;
    private string? _firstBad, _unknownProtocol;
    private LogFormat? _otherRecords;
    private Doubts _doubts;
    private long _flows, _names, _repaired, _others, _bytes;

    private bool IsBare => _flows + _names == 0;

    public void Add(BlockParser parser)
    {
        _flows += parser.Flows.Length - parser.NameCount;
        _names += parser.NameCount;
        context.Emit(parser.NewFlows(context.Sessions));
        parser.Use.Report(table, context.Description);
        _unused.Add(parser.Use.Unused);
        _repaired += parser.Builder.Repaired;
        _unknownProtocol ??= parser.Builder.UnknownProtocol;
        _doubts |= parser.Builder.Record.Doubts;
        _others += parser.OtherCount;
        _otherRecords ??= parser.OtherRecords;
        _bytes += parser.Block.Length;
        foreach (BadRecord bad in parser.BadRecords)
        {
            // Counting lines is slow, and only the first few are shown.
            bool shown = context.Skipped + _waiting.Count < ReadContext.ReportedSkips;
            _waiting.Add((shown ? parser.Block.Place(bad.Offset) : "", bad.Cause));
            _firstBad ??= $"{_waiting[0].Place}: {bad.Cause}";
        }

        RefuseFiller(parser.Block.FirstLine);
        if (IsBare && _waiting.Count > MostBeforeAFlow + _others)
            Finish();
        if (IsBare && _waiting.Count <= MostExcessBad)
            return;
        foreach ((string place, string cause) in _waiting)
            context.Skip(place, cause);
        _waiting.Clear();
        if (context.Skipped > _flows + _others + MostExcessBad)
            Finish();
    }

    public void Finish()
    {
        string? unmet = table.Unmet.FirstOrDefault() is { } name ? $"--columns names '{name}', which no record has" : null;
        if (IsBare && unmet is not null && (_firstBad is not null || _others > 0))
            throw new NoFlowsException(unmet);
        if (IsBare && _firstBad is not null)
            throw new NoFlowsException($"no record can be read as a flow; {_firstBad}");
        if (_flows == 0 && _otherRecords is { } format)
        {
            if (IsBare)
                throw new NoFlowsException($"this {format.Name} log holds no flows; {format.WhereFlowsAre}") { IsEmpty = true };
            context.OnlyNames = $"this {format.Name} log holds names but no flows; {format.WhereFlowsAre}";
        }

        (long bad, long good) = (context.Skipped, _flows + _others);
        if (bad > good)
            throw context.MostlyBad(bad, good, _firstBad!);
        context.Description.OtherRecords += _others;
        if (unmet is not null && _flows > 0)
            context.Warn(unmet);
        if (_unknownProtocol is not null)
            context.Warn($"{_unknownProtocol} is not the name of an IP protocol; such flows are kept without one");
        foreach ((bool warns, string text) in DoubtText.Of(_doubts))
        {
            if (context.Description.AddNote(text) && warns)
                context.Warn(text);
        }

        if (_unused.Notice is { } notice && context.Description.AddNote(notice))
            context.Warn(notice);
        if (context.Sessions.Unmatched > _unmatchedBefore && context.Description.AddNote(Unmatched))
            context.Warn(Unmatched);
        FlowRepair.Report(_repaired, context);
    }

    private void RefuseFiller(long line)
    {
        long records = _flows + _others;
        if (line > SpareLines + (LinesPerRecord * records) + context.Skipped || _bytes > SpareBytes + (BytesPerRecord * records))
            throw context.Failure(
                $"line {line}", $"its {_bytes >> 20:N0} MB so far are nearly all blank lines, comments or padding");
    }
}
