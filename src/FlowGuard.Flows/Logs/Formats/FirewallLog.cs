using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The traffic log of a firewall, among whose lines are events that are no traffic.</summary>
internal abstract class FirewallLog : LogFormat
{
    public override string WhereFlowsAre => "turn on the logging of traffic in the firewall's rules";

    /// <summary>The report of a session with an id, whose counters are totals. Its start has none that tell an outcome.</summary>
    protected static SessionReport Totals(LogRecord record, ref Flow flow, bool isStart, bool isLast)
    {
        if (isStart && !flow.Denied)
            flow.KeepOnlyStart();
        return !record.Has(Field.Session) || record.Is(Field.Session, "0"u8)
            ? default
            : new(isLast ? ReportKind.LastTotal : ReportKind.Total, NetFlowFields.Session(record[Field.Session]));
    }

    /// <summary>Takes the time of a line as the end of what it reports.</summary>
    protected static void EndAtLine(LogRecord record)
    {
        if (!record.Has(Field.Start))
            record.Move(Field.Received, Field.End);
    }
}
