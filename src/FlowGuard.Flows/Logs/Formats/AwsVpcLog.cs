namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Amazon VPC Flow Logs.</summary>
internal sealed class AwsVpcLog : LogFormat
{
    private const string DefaultHeader =
        "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status";

    // IPv6 and TCP headers with the usual options.
    private const int LargestSyn = 80;

    public override string Name => "VPC";

    public override Column[] Columns =>
    [
        new(Field.Mark, "log-status account-id vpc-id subnet-id az-id") { Identifies = true },

        // Behind a NAT gateway or a load balancer these are the real endpoints.
        new(Field.Source, "pkt-srcaddr") { Preference = Preference.Best, Identifies = true },
        new(Field.Destination, "pkt-dstaddr") { Preference = Preference.Best },
        new(Field.Event, "action") { Preference = Preference.LastResort },
    ];

    // An export from CloudWatch Logs puts the time of ingestion first.
    public override string? ImpliedHeader(string[] cells) => cells switch
    {
        [[_], _, _, _, _, _, _, _, _, _, _, _, _, "OK" or "NODATA" or "SKIPDATA"] => DefaultHeader,
        [_, [_], _, _, _, _, _, _, _, _, _, _, _, _, "OK" or "NODATA" or "SKIPDATA"] => $"ingested {DefaultHeader}",
        _ => null,
    };

    // NODATA and SKIPDATA rows have no addresses.
    public override RecordKind KindOf(LogRecord record) =>
        record.Has(Field.Source) || record.Has(Field.Destination) ? RecordKind.Flow : RecordKind.Other;

    public override void Complete(LogRecord record, ref Flow flow)
    {
        if (record.Is(Field.Event, "REJECT"u8))
        {
            flow.Known |= FlowFields.ReplyPackets | FlowFields.ReplyBytes;
            return;
        }

        // Amazon reports ACK only beside SYN, so a client's whole connection shows as SYN. Repeats of a SYN are all one size.
        bool onlySyns = flow.TcpFlags == TcpBits.Syn && flow.Packets > 0 && flow.Bytes % flow.Packets == 0
            && flow.Bytes / flow.Packets <= LargestSyn;
        if (flow.Protocol == IpProtocol.Tcp && flow.Has(FlowFields.TcpFlags) && !onlySyns)
            flow.TcpFlags |= TcpBits.Ack;
    }
}
