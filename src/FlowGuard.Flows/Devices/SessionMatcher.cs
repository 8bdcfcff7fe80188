namespace FlowGuard.Flows.Devices;

/// <summary>Finds the session of a report that does not name it in full. See <see cref="SessionMatch"/>.</summary>
internal sealed class SessionMatcher(SessionMap open, SessionMap ended)
{
    // Lines give whole seconds, and a start that is worked out from a duration can be off by two of them.
    private const long Slack = 3 * EventTime.Second;

    // Web servers close an idle connection within minutes, and firewalls forget one within a day.
    private const long LongestPause = 5 * EventTime.Minute, LongestSession = EventTime.Day;

    /// <summary>How many sessions are known only by reports without addresses.</summary>
    public long Unmatched { get; private set; }

    /// <summary>Completes the flow from its session's other reports. Returns false where it adds nothing to them.</summary>
    public bool Place(ref Flow flow, SessionReport report)
    {
        switch (report.Match)
        {
            case SessionMatch.Ports:
                return PlaceByPorts(ref flow, report.Kind);
            case SessionMatch.EitherWay:
                return PlaceEitherWay(ref flow, report.Session);
            case SessionMatch.IdOnly when open.FindById(report.Session) is { } key:
                key.Complete(ref flow);
                break;
            case SessionMatch.IdOnly:
                default(SessionKey).Complete(ref flow);
                Unmatched++;
                break;
            case SessionMatch.Id when Unmatched > 0 && open.Remove(new(default, default, 0, report.Session), out Progress early):
                TakeCounters(ref flow, early);
                Unmatched--;
                break;
        }

        return true;
    }

    // The log has its newest line first.
    private static void TakeCounters(ref Flow flow, in Progress early)
    {
        if (flow.Bytes + flow.ReplyBytes >= early.Bytes + early.ReplyBytes)
            return;
        flow.Duration = Math.Max(0, early.End - flow.Start);
        flow.Packets = early.Packets;
        flow.Bytes = early.Bytes;
        flow.ReplyPackets = early.ReplyPackets;
        flow.ReplyBytes = early.ReplyBytes;
        flow.Known |= FlowFields.Duration | FlowFields.Bytes | FlowFields.ReplyBytes
            | (early.Packets > 0 ? FlowFields.Packets | FlowFields.ReplyPackets : 0);
    }

    private static bool IsSameStart(in Flow flow, in Progress before) =>
        !before.Counted && Math.Abs(flow.Start - before.End) <= Slack;

    private bool PlaceByPorts(ref Flow flow, ReportKind kind)
    {
        // WatchGuard leaves the protocol out of a session's last line.
        foreach (byte protocol in flow.Has(FlowFields.Protocol) ? [] : (ReadOnlySpan<byte>)[IpProtocol.Tcp, IpProtocol.Udp])
        {
            if (flow.Protocol == 0 && open.Find(SessionKey.Of(flow with { Protocol = protocol }, 0)) is not null)
                (flow.Protocol, flow.Known) = (protocol, flow.Known | FlowFields.Protocol);
        }

        var key = SessionKey.Of(flow, 0);
        if (open.Find(key) is not { } before)
            return kind != ReportKind.Start || !(ended.Find(key)?.End > flow.Start);
        if (kind == ReportKind.Start)
            return !IsSameStart(flow, before);

        // Ports are used again, and the end of the session before may not have been logged.
        long pause = flow.Has(FlowFields.Duration) && kind != ReportKind.Increment ? Slack
            : before.Counted ? LongestPause : LongestSession;
        bool isAnother = flow.Start > before.End + pause;
        if (isAnother || !flow.HasCounters())
            open.Remove(key, out _);

        // An end without counters would only make an attempt look answered.
        return isAnother || flow.HasCounters();
    }

    private bool PlaceEitherWay(ref Flow flow, ulong session)
    {
        var key = SessionKey.Of(flow, session);
        var turned = SessionKey.Of(flow.Reversed(), session);
        if (Knows(key))
            return true;
        if (Knows(turned))
        {
            turned.Complete(ref flow);
            return true;
        }

        // The rule that let it in may have logged it a moment ago, without an id.
        if (flow.Has(FlowFields.Duration) || !open.Remove(key with { Session = 0 }, out Progress before)
            || !IsSameStart(flow, before))
            return true;
        open.Set(key, before);
        return false;
    }

    private bool Knows(in SessionKey key) => open.Find(key) is not null || ended.Find(key) is not null;
}
