using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The logs of Check Point's Log Exporter, in its syslog and Splunk formats.</summary>
internal sealed class CheckPointLog : FirewallLog
{
    public override string Name => "Check Point";

    public override bool BareCountersAreTotals => true;

    // The gateway counts what comes in from the client and from the server. "Outbound" is what it passes on to them.
    public override Column[] Columns =>
    [
        new(Field.Mark, "ifdir originsicname") { Identifies = true },
        new(Field.Session, "loguid") { Identifies = true, Preference = Preference.Best },
        new(Field.Packets, "client_inbound_packets"),
        new(Field.Bytes, "client_inbound_bytes server_outbound_bytes"),
        new(Field.ReplyPackets, "server_inbound_packets client_outbound_packets"),
        new(Field.ReplyBytes, "client_outbound_bytes server_inbound_bytes"),
        new(Field.Service, "service") { IsPrivate = true },
        new(Field.Module, "product") { IsPrivate = true },
        new(Field.NatDestination, "xlatedst"),
        new(Field.NatDestinationPort, "xlatedport"),
    ];

    // The other blades log connections that the firewall has logged, and so do updates, which may lack the addresses.
    public override RecordKind KindOf(LogRecord record) =>
        record.HasAddresses && (!record.Has(Field.Module) || Names.Holds(record[Field.Module], "firewall"u8))
            ? RecordKind.Flow
            : RecordKind.Other;

    public override void Prepare(LogRecord record)
    {
        record.Remove(Field.Flags);
        if (record[Field.Service] is [>= (byte)'0' and <= (byte)'9', ..] || ServiceNames.TryFind(record[Field.Service], out _))
            record.Move(Field.Service, Field.DestinationPort);
    }

    // Accounting repeats a connection's log with its totals so far, and does not say which is the last.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow) =>
        Totals(record, ref flow, isStart: !flow.HasCounters(), isLast: false);
}
