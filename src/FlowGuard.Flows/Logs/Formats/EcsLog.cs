using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Elastic Common Schema documents, from Filebeat, Packetbeat and Elastic Agent.</summary>
internal sealed class EcsLog : LogFormat
{
    public override string Name => "Elastic";

    public override string WhereFlowsAre => "its documents are alerts or other events, or lack two IP addresses";

    // Filebeat gives network.bytes for one-way NetFlow too.
    public override bool TotalsAreTwoWay => false;

    public override Column[] Columns =>
    [
        new(Field.Mark, "ecs.version event.kind") { Identifies = true },
        new(Field.Event, "suricata.eve.event_type event.action") { Identifies = true },
        new(Field.Dataset, "event.dataset data_stream.dataset") { Identifies = true },
        new(Field.Final, "flow.final"),
        new(Field.Start, "event.start") { Preference = Preference.Best },
        new(Field.End, "event.end"),
        new(Field.Duration, "event.duration", Unit.Nanoseconds) { Preference = Preference.Best },
        new(Field.Protocol, "network.iana_number network.transport") { Identifies = true },
        new(Field.Source, "source.ip"),
        new(Field.SourcePort, "source.port"),
        new(Field.Destination, "destination.ip"),
        new(Field.DestinationPort, "destination.port"),
        new(Field.Packets, "source.packets"),
        new(Field.Bytes, "source.bytes"),
        new(Field.ReplyPackets, "destination.packets"),
        new(Field.ReplyBytes, "destination.bytes"),
        new(Field.TotalPackets, "network.packets"),
        new(Field.TotalBytes, "network.bytes"),
        new(Field.IcmpType, "zeek.connection.icmp.type"),
        new(Field.IcmpCode, "zeek.connection.icmp.code"),
        new(Field.TcpFlags, "suricata.eve.tcp.tcp_flags_ts", Unit.Hex),
        new(Field.ReplyTcpFlags, "suricata.eve.tcp.tcp_flags_tc", Unit.Hex),
    ];

    public override RecordKind KindOf(LogRecord record)
    {
        // Packetbeat's interim reports repeat the counters so far.
        // Zeek's and Suricata's other events, and our own alerts, describe flows logged elsewhere.
        ReadOnlySpan<byte> dataset = record[Field.Dataset];
        bool repeats = record.Is(Field.Final, "false"u8)
            || dataset.StartsWith("flowguard."u8)
            || (dataset.StartsWith("zeek."u8) && !dataset.StartsWith("zeek.conn"u8))
            || (dataset.StartsWith("suricata."u8) && !record[Field.Event].EndsWith("flow"u8));
        return repeats || !record.HasAddresses || record.Is(Field.Event, "netflow_options"u8)
            ? RecordKind.Other
            : RecordKind.Flow;
    }

    public override void Complete(LogRecord record, ref Flow flow) => ZeekLog.ApplyState(record, ref flow);
}
