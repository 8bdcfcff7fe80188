using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Azure's NSG flow logs, versions 1 and 2, and its virtual network flow logs.</summary>
internal sealed class AzureLog : LogFormat
{
    public override string Name => "Azure";

    public override Column[] Columns =>
    [
        new(Field.Tuples, "properties.flows flowRecords.flows") { Identifies = true },
        new(Field.Exporter, "macAddress") { IsPrivate = true },
    ];

    // A flow may end without having been counted.
    public override RecordKind KindOf(LogRecord record) =>
        record.Has(Field.Tuples) ? RecordKind.Tuples
        : !record.HasAddresses || (IsLater(record) && IsZero(record[Field.Packets]) && IsZero(record[Field.ReplyPackets]))
            ? RecordKind.Other
            : RecordKind.Flow;

    public override void Complete(LogRecord record, ref Flow flow)
    {
        if (record.Is(Field.Protocol, "T"u8) || record.Is(Field.Protocol, "U"u8))
        {
            flow.Protocol = record.Is(Field.Protocol, "T"u8) ? IpProtocol.Tcp : IpProtocol.Udp;
            flow.Known |= FlowFields.Protocol;
        }

        if (!IsLater(record))
            flow.KeepOnlyStart();
        flow.Continued = IsLater(record);
        if (record.Is(Field.Action, "D"u8) || record.Is(Field.State, "D"u8))
            flow.Deny();
    }

    // A flow begins (B) without counters. As it continues (C) and ends (E), they are of the time since the last tuple.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow) => new(
        record.Is(Field.State, "B"u8) ? ReportKind.Start
        : record.Is(Field.State, "C"u8) ? ReportKind.Increment
        : record.Is(Field.State, "E"u8) ? ReportKind.LastIncrement
        : ReportKind.Only, 0);

    private static bool IsLater(LogRecord record) => record.Is(Field.State, "C"u8) || record.Is(Field.State, "E"u8);

    private static bool IsZero(ReadOnlySpan<byte> count) => count is [] or [(byte)'0'];
}
