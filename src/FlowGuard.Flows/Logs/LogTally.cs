using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Logs;

/// <summary>Passes on a log's flows and bad records, and judges the file as a whole.</summary>
internal sealed class LogTally(ReadContext context)
{
    // After this many bad records and no good one, the file is given up.
    private const int MostBeforeAFlow = 10_000;

    // Bad records wait for the first flow, so that a file with none gets one message.
    private readonly List<(string Place, string Cause)> _waiting = [];
    private string? _firstBad, _unknownProtocol;
    private LogFormat? _otherRecords;
    private long _repaired, _others;

    public void Add(BlockParser parser)
    {
        context.Emit(parser.Flows);
        _repaired += parser.Builder.Repaired;
        _unknownProtocol ??= parser.Builder.UnknownProtocol;
        _others += parser.OtherCount;
        _otherRecords ??= parser.OtherRecords;
        foreach (BadRecord bad in parser.BadRecords)
        {
            // Counting lines is slow, and only the first few are shown.
            bool shown = context.Skipped + _waiting.Count < ReadContext.ReportedSkips;
            _waiting.Add((shown ? parser.Block.Place(bad.Offset) : "", bad.Cause));
            _firstBad ??= $"{_waiting[0].Place}: {bad.Cause}";
        }

        if (context.Records == 0 && _waiting.Count > MostBeforeAFlow)
            Finish();
        if (context.Records == 0)
            return;
        foreach ((string place, string cause) in _waiting)
            context.Skip(place, cause);
        _waiting.Clear();
    }

    public void Finish()
    {
        if (context.Records == 0 && _firstBad is not null)
            throw new NoFlowsException($"no record can be read as a flow; {_firstBad}");
        if (context.Records == 0 && _otherRecords is { } format)
            throw new NoFlowsException($"this {format.Name} log holds no flows; {format.WhereFlowsAre}") { IsEmpty = true };
        (long bad, long good) = (context.Skipped, context.Records + _others);
        if (bad > good)
            throw context.MostlyBad(bad, good, _firstBad!);
        if (_unknownProtocol is not null)
            context.Warn($"{_unknownProtocol} is not the name of an IP protocol; such flows are kept without one");
        FlowRepair.Report(_repaired, context);
    }
}
