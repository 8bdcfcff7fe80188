namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The Network Traffic fields of Splunk's Common Information Model.</summary>
internal sealed class SplunkLog : LogFormat
{
    public override string Name => "Splunk CIM";

    public override bool BareCountersAreTotals => true;

    public override Column[] Columns =>
    [
        new(Field.Bytes, "bytes_out") { Identifies = true },
        new(Field.ReplyBytes, "bytes_in") { Identifies = true },
        new(Field.Packets, "packets_out pkts_out"),
        new(Field.ReplyPackets, "packets_in pkts_in"),
    ];

    public override void Prepare(LogRecord record) => record.Doubts |= record.IsChosen(Field.Bytes) ? 0 : Doubts.InAndOut;
}
