using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>FortiOS traffic logs, as written or made into a table or JSON.</summary>
internal sealed class FortiGateLog : FirewallLog
{
    public override string Name => "FortiGate";

    public override Column[] Columns =>
    [
        new(Field.Mark, "devid srcintf trandisp sentdelta") { Identifies = true },
        new(Field.Exporter, "devname") { Identifies = true },
        new(Field.Bytes, "sent_byte") { Identifies = true },
        new(Field.ReplyBytes, "rcvd_byte"),
        new(Field.Packets, "sent_pkt"),
        new(Field.ReplyPackets, "rcvd_pkt"),
        new(Field.Id, "logid"),
        new(Field.NatDestination, "tranip"),
        new(Field.NatDestinationPort, "tranport"),
    ];

    // Its security profiles log the addresses and bytes of a session that the traffic log has too.
    public override RecordKind KindOf(LogRecord record) =>
        record.Is(Field.Type, "event"u8) || record.Is(Field.Type, "utm"u8) || record.Is(Field.Type, "anomaly"u8)
        || (!record.HasAddresses && !record.Is(Field.Type, "traffic"u8))
            ? RecordKind.Other
            : RecordKind.Flow;

    public override void Prepare(LogRecord record) => EndAtLine(record);

    // The last six digits of logid are the message: 20 and 21 are interim statistics.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow)
    {
        ReadOnlySpan<byte> id = record[Field.Id];
        id = id[Math.Max(0, id.Length - 6)..].TrimStart((byte)'0');
        bool interim = id.IsEmpty ? record.Is(Field.Action, "accept"u8) : id is [(byte)'2', (byte)'0' or (byte)'1'];
        bool isStart = record.Is(Field.Action, "start"u8);
        return Totals(record, ref flow, isStart, isLast: !interim && !isStart && flow.HasCounters());
    }
}
