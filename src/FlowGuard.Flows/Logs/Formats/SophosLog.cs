using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Sophos Firewall's logs, in the device standard and the central reporting format.</summary>
internal sealed class SophosLog : FirewallLog
{
    public override string Name => "Sophos";

    public override Column[] Columns =>
    [
        new(Field.Mark, "log_component") { Identifies = true },
        new(Field.Type, "log_type") { Preference = Preference.Best },
        new(Field.Subtype, "log_subtype") { Preference = Preference.Best },
        new(Field.Event, "connevent con_event"),
        new(Field.Session, "connid con_id"),
        new(Field.Exporter, "device_serial_id"),
        new(Field.Packets, "sent_pkts"),
        new(Field.ReplyPackets, "recv_pkts"),
        new(Field.ReplyBytes, "recv_bytes"),
        new(Field.NatDestination, "tran_dst_ip dst_trans_ip"),
        new(Field.NatDestinationPort, "tran_dst_port dst_trans_port"),
        new(Field.Host, "domain") { IsPrivate = true, Preference = Preference.LastResort },
    ];

    public override RecordKind KindOf(LogRecord record) =>
        record.HasAddresses && (!record.Has(Field.Type) || record.Is(Field.Type, "Firewall"u8))
            ? RecordKind.Flow : RecordKind.Other;

    public override void Prepare(LogRecord record)
    {
        EndAtLine(record);
        record.Copy(Field.Subtype, Field.Action);
    }

    // An allowed line without an event or any count stands for a first packet.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow)
    {
        bool stop = record.Is(Field.Event, "Stop"u8), interim = Names.Holds(record[Field.Event], "interim"u8);
        bool isStart = record.Is(Field.Event, "Start"u8) || (!stop && (flow.Packets | flow.Bytes) == 0);
        return Totals(record, ref flow, isStart, isLast: !isStart && !interim);
    }
}
