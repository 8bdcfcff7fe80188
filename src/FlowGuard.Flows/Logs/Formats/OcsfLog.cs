using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The Open Cybersecurity Schema Framework's Network Activity class, as Amazon Security Lake keeps it.</summary>
internal sealed class OcsfLog : LogFormat
{
    public override string Name => "OCSF";

    public override string WhereFlowsAre => "those are in the class Network Activity (4001)";

    public override Unit DurationUnit => Unit.Milliseconds;

    public override Column[] Columns =>
    [
        new(Field.Event, "class_uid") { Identifies = true, Preference = Preference.Best },
        new(Field.Source, "src_endpoint.ip") { Identifies = true },
        new(Field.SourcePort, "src_endpoint.port"),
        new(Field.SourceMac, "src_endpoint.mac"),
        new(Field.Destination, "dst_endpoint.ip"),
        new(Field.DestinationPort, "dst_endpoint.port"),
        new(Field.DestinationName, "dst_endpoint.hostname") { Preference = Preference.LastResort },
        new(Field.Exporter, "src_endpoint.interface_uid dst_endpoint.interface_uid"),
        new(Field.Protocol, "connection_info.protocol_name"),
        new(Field.History, "connection_info.protocol_num"),
        new(Field.TcpFlags, "connection_info.tcp_flags"),
        new(Field.Session, "connection_info.uid"),
        new(Field.Start, "start_time_dt") { Preference = Preference.LastResort },
        new(Field.End, "end_time_dt") { Preference = Preference.LastResort },
        new(Field.Received, "time_dt") { Preference = Preference.LastResort },
        new(Field.BarePackets, "traffic.packets"),
        new(Field.BareBytes, "traffic.bytes"),
        new(Field.Packets, "traffic.packets_out"),
        new(Field.Bytes, "traffic.bytes_out"),
        new(Field.ReplyPackets, "traffic.packets_in"),
        new(Field.ReplyBytes, "traffic.bytes_in"),
        new(Field.Module, "metadata.product.name") { IsPrivate = true },
        new(Field.Final, "activity_id") { IsPrivate = true },
        new(Field.Direction, "action_id") { IsPrivate = true },
        new(Field.Service, "disposition_id") { IsPrivate = true },
    ];

    // Activity 7 is a socket that listens. Amazon's NODATA records have no addresses.
    public override RecordKind KindOf(LogRecord record) =>
        Id(record, Field.Event) is null or 4001 && record.HasAddresses && Id(record, Field.Final) != 7
            ? RecordKind.Flow
            : RecordKind.Other;

    // The number of a protocol that is not known is -1. A count without a direction is of both, unless the record has only one.
    public override void Prepare(LogRecord record)
    {
        KeepIfNumber(record, Field.History);
        if (record.Has(Field.History))
            record.Remove(Field.Protocol);
        record.Copy(Field.History, Field.Protocol);
        if (record.Has(Field.Bytes) || record.Has(Field.ReplyBytes))
            record.Move(Field.BareBytes, Field.TotalBytes);
        if (record.Has(Field.Packets) || record.Has(Field.ReplyPackets))
            record.Move(Field.BarePackets, Field.TotalPackets);
    }

    // The ids are the action Denied, the dispositions Blocked, Dropped and Rejected, and the activity Refuse.
    public override void Complete(LogRecord record, ref Flow flow)
    {
        bool isAllowed = Id(record, Field.Direction) == 1 || FirewallActions.OfWord(record[Field.Action]) == Verdict.Allow;
        if (Id(record, Field.Direction) == 2 || Id(record, Field.Service) is 2 or 6 or 25
            || (Id(record, Field.Final) == 5 && !isAllowed))
            flow.Deny();
        if (record.Is(Field.Module, "Amazon VPC"u8))
            AwsVpcLog.RestoreAck(ref flow);
    }

    // The activities Open, Close and Reset.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow) =>
        record.Has(Field.Session) && Id(record, Field.Final) is >= 1 and <= 3 and var activity
            ? new(activity == 1 ? ReportKind.Total : ReportKind.LastTotal, NetFlowFields.Session(record[Field.Session]))
            : default;

    private static long? Id(LogRecord record, Field field) =>
        record.Has(field) && Numbers.TryParseCount(record[field], decimalComma: false, out long id) ? id : null;
}
