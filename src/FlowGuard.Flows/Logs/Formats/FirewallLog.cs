using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The traffic log of a firewall, among whose lines are events that are no traffic.</summary>
internal abstract class FirewallLog : LogFormat
{
    public override string WhereFlowsAre => "turn on the logging of traffic in the firewall's rules";

    /// <summary>A web filter's lines are no flows, but name the hosts of connections.</summary>
    public override NameEvent NameEventOf(LogRecord record) =>
        record.HasAddresses && record.Has(Field.Host) ? NameEvent.Visit : NameEvent.None;

    /// <summary>The report of a session without an id.</summary>
    protected static SessionReport ByPorts(ref Flow flow, ReportKind kind)
    {
        if (kind == ReportKind.Start && !flow.Denied)
            flow.KeepOnlyStart();
        return new(kind, 0) { Match = SessionMatch.Ports };
    }

    /// <summary>Forgets ports that are something else, such as the identifier and the sequence number of a ping.</summary>
    protected static void RemovePorts(LogRecord record)
    {
        record.Remove(Field.SourcePort);
        record.Remove(Field.DestinationPort);
        record.Remove(Field.NatDestinationPort);
    }

    /// <summary>Corrects the protocol for a firewall that calls both versions ICMP.</summary>
    protected static void UseIcmpV6(ref Flow flow)
    {
        if (flow.Protocol == IpProtocol.Icmp && !flow.Source.IsV4)
            flow.Protocol = IpProtocol.IcmpV6;
    }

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
