using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>AWS Network Firewall's logs, which hold Suricata's events under "event".</summary>
internal sealed class AwsFirewallLog : SuricataLog
{
    public override string Name => "AWS Network Firewall";

    public override string WhereFlowsAre => "turn on the firewall's flow log";

    public override Column[] Columns =>
    [
        new(Field.Event, "event.event_type") { Identifies = true },
        new(Field.Session, "event.flow_id"),
        new(Field.Received, "event.timestamp") { Preference = Preference.LastResort },
        new(Field.Start, "event.netflow.start"),
        new(Field.End, "event.netflow.end"),
        new(Field.Protocol, "event.proto"),
        new(Field.Source, "event.src_ip"),
        new(Field.SourcePort, "event.src_port"),
        new(Field.Destination, "event.dest_ip"),
        new(Field.DestinationPort, "event.dest_port"),
        new(Field.IcmpType, "event.icmp_type"),
        new(Field.IcmpCode, "event.icmp_code"),
        new(Field.Packets, "event.netflow.pkts"),
        new(Field.Bytes, "event.netflow.bytes"),
        new(Field.TcpFlags, "event.tcp.tcp_flags", Unit.Hex),
    ];
}
