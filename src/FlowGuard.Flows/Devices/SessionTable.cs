namespace FlowGuard.Flows.Devices;

/// <summary>
/// Turns a device's several reports of one session into pieces that follow each other, so that no traffic counts twice.
/// Totals come out right in any order of the reports.
/// </summary>
internal sealed class SessionTable
{
    /// <summary>The open sessions that are remembered at the least; at most twice as many are.</summary>
    public const int OpenLimit = 1 << 17;

    // Ended sessions matter only to reports that come out of order. They are kept apart so as not to push out open ones.
    private const int EndedLimit = 1 << 15;

    private readonly SessionMap _open = new(OpenLimit), _ended = new(EndedLimit);
    private readonly SessionMatcher _matcher;
    private SessionTable? _repeated;
    private long _repeatsLeft;

    public SessionTable() => _matcher = new SessionMatcher(_open, _ended);

    /// <inheritdoc cref="SessionMatcher.Unmatched"/>
    public long Unmatched => _matcher.Unmatched;

    /// <summary>How many reports of sessions it has been given.</summary>
    public long Reports { get; private set; }

    /// <summary>The next reports were given before. They are cut as by a new table, and leave no trace here.</summary>
    public void ExpectRepeats(long reports) => (_repeated, _repeatsLeft) = (new SessionTable(), reports);

    /// <summary>Cuts a report down to what is new in it. Returns false where that is nothing.</summary>
    public bool TakeNew(ref Flow flow, SessionReport report)
    {
        if (report.Kind == ReportKind.Only || flow.Denied)
            return true;
        if (_repeatsLeft-- > 0)
            return _repeated!.TakeNew(ref flow, report);
        Reports++;
        if (report.Match == SessionMatch.Exact)
            return Take(ref flow, report);

        // A report whose session has no addresses yet is kept for when it has.
        return _matcher.Place(ref flow, report) && Take(ref flow, report)
            && (report.Match != SessionMatch.IdOnly || flow.Destination != default);
    }

    public void Save(BinaryWriter writer)
    {
        _open.Save(writer);
        _ended.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        _open.Load(reader);
        _ended.Load(reader);
    }

    private bool Take(ref Flow flow, SessionReport report)
    {
        bool isTotal = report.Kind is ReportKind.Total or ReportKind.LastTotal;
        bool isLast = report.Kind is ReportKind.LastIncrement or ReportKind.LastTotal;
        var key = SessionKey.Of(flow, report.Session);
        long end = flow.Start + flow.Duration;
        if (!_open.Remove(key, out Progress before))
        {
            if (!isLast && report.Kind != ReportKind.Start && _ended.Find(key) is { } whole && end <= whole.End)
                return TakeEarlier(flow, isTotal, whole);
            before = default;
        }
        else if (report.Kind == ReportKind.Start
            || (report.Kind == ReportKind.Total && end > before.End && flow.Bytes < before.Bytes))
        {
            // Counters that fell belong to a new session.
            before = default;
        }

        bool counted = before.Counted;
        if (before.End != 0)
            Follow(ref flow, before, isTotal, end);
        (isLast ? _ended : _open).Set(key, before.Plus(flow, end) with { IsWhole = report.Kind == ReportKind.LastTotal });
        return !counted || (flow.Packets | flow.Bytes | flow.ReplyPackets | flow.ReplyBytes) != 0;
    }

    // A report that comes after the session's last, as in a log that has its newest row first.
    private static bool TakeEarlier(in Flow flow, bool isTotal, in Progress ended) =>
        !ended.IsWhole && !(isTotal && flow.HasCounters());

    private static void Follow(ref Flow flow, in Progress before, bool isTotal, long end)
    {
        if (isTotal)
        {
            flow.Packets = Math.Max(0, flow.Packets - before.Packets);
            flow.Bytes = Math.Max(0, flow.Bytes - before.Bytes);
            flow.ReplyPackets = Math.Max(0, flow.ReplyPackets - before.ReplyPackets);
            flow.ReplyBytes = Math.Max(0, flow.ReplyBytes - before.ReplyBytes);
        }

        flow.Continued = true;
        if (end < before.End)
            return;
        flow.Start = before.End;
        flow.Duration = end - before.End;
        flow.Known |= FlowFields.Duration;
    }
}
