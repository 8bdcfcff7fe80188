using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Suricata's EVE log, of which the flow and netflow events count.</summary>
internal class SuricataLog : LogFormat
{
    public override string Name => "Suricata";

    public override string WhereFlowsAre => "add flow to the types of eve-log in suricata.yaml";

    public override Column[] Columns =>
    [
        new(Field.Event, "event_type") { Identifies = true },
        new(Field.Session, "flow_id") { Preference = Preference.Best },
        new(Field.Start, "flow.start") { Preference = Preference.Best },
        new(Field.End, "flow.end"),
        new(Field.Packets, "flow.pkts_toserver"),
        new(Field.Bytes, "flow.bytes_toserver"),
        new(Field.ReplyPackets, "flow.pkts_toclient"),
        new(Field.ReplyBytes, "flow.bytes_toclient"),
        new(Field.TcpFlags, "tcp.tcp_flags_ts tcp.tcp_flags", Unit.Hex),
        new(Field.ReplyTcpFlags, "tcp.tcp_flags_tc", Unit.Hex),
    ];

    public override RecordKind KindOf(LogRecord record)
    {
        if (record.Is(Field.Event, "flow"u8) || !record.Has(Field.Event))
            return RecordKind.Whole;
        if (record.Is(Field.Event, "netflow"u8))
            return RecordKind.Half;

        // Other tools have an event_type too. Suricata's other events have a flow id, or no flow at all.
        bool isSuricata = record.Has(Field.Session) || !record.HasAddresses;
        return isSuricata || record.Is(Field.Event, "alert"u8) ? RecordKind.Other : RecordKind.Flow;
    }
}
