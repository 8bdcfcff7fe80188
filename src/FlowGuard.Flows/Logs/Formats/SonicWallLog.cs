using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>SonicOS's syslog, in its default and enhanced formats.</summary>
internal sealed class SonicWallLog : FirewallLog, IMessageFormat
{
    public override string Name => "SonicWall";

    public override string WhereFlowsAre => "send the event Connection Closed (537) to syslog";

    public override Column[] Columns => [];

    public override Column[] LineColumns =>
    [
        new(Field.Exporter, "sn"),
        new(Field.Id, "m"),
        new(Field.Event, "msg"),
        new(Field.Action, "fw_action"),
        new(Field.State, "srcV6"),
        new(Field.History, "dstV6"),
        new(Field.NatDestination, "natDst natDstV6"),
        new(Field.IcmpType, "type"),
        new(Field.IcmpCode, "icmpCode code"),
        new(Field.Bytes, "sent"),
        new(Field.ReplyBytes, "rcvd"),
        new(Field.Packets, "spkt"),
        new(Field.ReplyPackets, "rpkt"),
        new(Field.Duration, "cdur", Unit.Milliseconds),
    ];

    public bool TryRead(LogLine line) =>
        line.HasKey("fw="u8) && line.HasKey("sn="u8) && !line.HasKey("tz="u8) && line.ReadPairs(line.Message) > 0;

    // Alerts and logins name addresses too.
    public override RecordKind KindOf(LogRecord record) =>
        KindOfReport(record) != ReportKind.Only || IsDrop(record) ? RecordKind.Flow : RecordKind.Other;

    public override void Prepare(LogRecord record)
    {
        EndAtLine(record);
        SplitEnd(record, Field.Source, Field.SourcePort, Field.State);
        SplitEnd(record, Field.Destination, Field.DestinationPort, Field.History);
        SplitEnd(record, Field.NatDestination, Field.NatDestinationPort, Field.Mark);
        if (IsDrop(record))
            record.Put(Field.Action, "drop"u8);
        if (!record.Has(Field.Protocol) && record.Has(Field.IcmpType))
            record.Put(Field.Protocol, "icmp"u8);

        // As in tcp/https.
        if (record[Field.Protocol].IndexOf((byte)'/') is >= 0 and var slash)
            record.Cut(Field.Protocol, ..slash, Field.Protocol);
        if (Names.Holds(record[Field.Protocol], "icmp"u8))
            RemovePorts(record);
    }

    // A count of zero is left out.
    public override void Complete(LogRecord record, ref Flow flow)
    {
        UseIcmpV6(ref flow);
        flow.Known |= (flow.Has(FlowFields.Bytes) ? FlowFields.ReplyBytes : 0)
            | (flow.Has(FlowFields.Packets) ? FlowFields.ReplyPackets : 0);
    }

    public override SessionReport ReportOf(LogRecord record, ref Flow flow) => ByPorts(ref flow, KindOfReport(record));

    // A web site's hit (97) has the connection's counts, and there need be no other line for it.
    private static ReportKind KindOfReport(LogRecord record) => Number(record[Field.Id]) switch
    {
        98 or 1235 => ReportKind.Start,
        97 when record.Has(Field.Bytes) => ReportKind.Total,
        537 => ReportKind.LastTotal,
        _ => ReportKind.Only,
    };

    // The first three are dropped TCP, UDP and ICMP, and the others are refusals by a rule.
    private static bool IsDrop(LogRecord record) => Number(record[Field.Id]) is 36 or 37 or 38 or 173 or 174 or 175
        || (record.Has(Field.Protocol) && (record.Is(Field.Action, "drop"u8) || Names.Holds(record[Field.Event], "dropped"u8)));

    private static long Number(ReadOnlySpan<byte> text) => Numbers.ReadDigits(text, out long number) > 0 ? number : -1;

    // ADDRESS:PORT:INTERFACE:NAME, of which any may be missing. An IPv6 address is in a field of its own, or in brackets.
    private static void SplitEnd(LogRecord record, Field address, Field port, Field v6)
    {
        ReadOnlySpan<byte> text = record[address];
        int bracket = text is [(byte)'[', ..] ? text.IndexOf((byte)']') : -1, colon = text[(bracket + 1)..].IndexOf((byte)':');
        if (bracket > 0 || (colon >= 0 && (text.Contains((byte)'.') || record.Has(v6) || !Address.TryParse(text, out _))))
        {
            int digits = colon < 0 ? text.Length : bracket + colon + 2;
            record.Cut(address, digits..(digits + Numbers.ReadDigits(text[digits..], out _)), port);
            record.Cut(address, bracket > 0 ? 1..bracket : ..colon, address);
        }

        record.Copy(v6, address);
    }
}
