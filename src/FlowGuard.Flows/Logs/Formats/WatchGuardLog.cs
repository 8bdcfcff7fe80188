using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>A WatchGuard Firebox's traffic log in LEEF.</summary>
internal sealed class WatchGuardLog : FirewallLog, IMessageFormat
{
    public override string Name => "WatchGuard";

    public override string WhereFlowsAre => "turn on logging for reports in the policies";

    public override Column[] Columns => [];

    // Its flags are of the session's states, not of TCP.
    public override Column[] LineColumns =>
    [
        new(Field.Exporter, "serial"),
        new(Field.Action, "disp"),
        new(Field.Protocol, "proto pr"),
        new(Field.NatDestination, "dstPostNAT"),
        new(Field.NatDestinationPort, "dstPostNATPort"),
        new(Field.ReplyBytes, "rcvd_bytes"),
        new(Field.ReplyPackets, "rcvd_pkts"),
        new(Field.TcpFlags, "tcp_flag"),
        new(Field.State, "ip_len"),
        new(Field.DestinationName, "sni dstname"),
        new(Field.Mark, "flags"),
    ];

    // After the vendor come the product, its version and the message's id.
    public bool TryRead(LogLine line)
    {
        ReadOnlySpan<byte> head = line.Head;
        if (head.IndexOf("|WatchGuard|"u8) is not (>= 0 and var vendor) || head[..vendor].IndexOf("CEF:"u8) >= 0)
            return false;
        head = head[(vendor + "|WatchGuard|".Length)..];
        head = head[(head.IndexOf((byte)'|') + 1)..];
        head = head[(head.IndexOf((byte)'|') + 1)..];
        line.Set(Field.Id, head[..Math.Max(0, head.IndexOf((byte)'|'))]);
        line.ReadPairs(line.Message);
        return true;
    }

    // The packet filter's ids begin with 3000. A proxy logs much else about the connections that it counts.
    public override RecordKind KindOf(LogRecord record) =>
        record.HasAddresses && record.Has(Field.Action)
        && (record[Field.Id].StartsWith("3000"u8) || record.Has(Field.Bytes) || FirewallActions.Denies(record[Field.Action]))
            ? RecordKind.Flow
            : RecordKind.Other;

    public override void Prepare(LogRecord record)
    {
        EndAtLine(record);
        if (FirewallActions.Denies(record[Field.Action]))
            record.Copy(Field.State, Field.Bytes);
    }

    public override void Complete(LogRecord record, ref Flow flow)
    {
        if (flow.Denied && record.Has(Field.State))
            FirewallActions.CompletePacket(ref flow);
    }

    // A proxy counts each request.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow) => ByPorts(
        ref flow,
        !flow.HasCounters() ? ReportKind.Start
        : record[Field.Id].StartsWith("3000"u8) ? ReportKind.LastTotal : ReportKind.Increment);
}
