using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The session logs of a Juniper SRX, in its structured syslog format.</summary>
internal sealed class JuniperLog : FirewallLog
{
    public override string Name => "Juniper SRX";

    public override string WhereFlowsAre => "set security log format sd-syslog, and log session-close in the policies";

    public override Column[] Columns =>
    [
        new(Field.Mark, "source-zone-name") { Identifies = true },
        new(Field.Packets, "packets-from-client") { Identifies = true },
        new(Field.Bytes, "bytes-from-client") { Identifies = true },
        new(Field.ReplyPackets, "packets-from-server"),
        new(Field.ReplyBytes, "bytes-from-server"),
        new(Field.Session, "session-id-32") { Identifies = true },
        new(Field.NatDestination, "nat-destination-address"),
    ];

    /// <summary>The range of a message's tag, such as RT_FLOW_SESSION_CLOSE, which stands before its pairs.</summary>
    public static Range? FindTag(ReadOnlySpan<byte> line)
    {
        ReadOnlySpan<byte> head = line.IndexOf((byte)'=') is >= 0 and var sign ? line[..sign] : [];
        int end = head.IndexOf(" [junos@"u8);
        if (end < 0 && head.IndexOf("RT_FLOW_SESSION_"u8) is >= 0 and var start)
            end = head[start..].IndexOf((byte)' ') is > 0 and var length ? start + length : -1;
        return end < 0 ? null : (head[..end].LastIndexOf((byte)' ') + 1)..end;
    }

    // AppTrack, screens and intrusion prevention log the same sessions again.
    public override RecordKind KindOf(LogRecord record) =>
        (record.Has(Field.Event) ? record[Field.Event].StartsWith("RT_FLOW_SESSION_"u8) : record.HasAddresses)
            ? RecordKind.Flow
            : RecordKind.Other;

    public override void Prepare(LogRecord record)
    {
        EndAtLine(record);
        record.Copy(Field.Event, Field.Action);
    }

    public override SessionReport ReportOf(LogRecord record, ref Flow flow) => Totals(
        record, ref flow, isStart: !flow.HasCounters(),
        isLast: flow.HasCounters() && record[Field.Event].IndexOf("UPDATE"u8) < 0);
}
