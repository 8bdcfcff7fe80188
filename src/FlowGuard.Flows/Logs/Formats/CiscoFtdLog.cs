using System.Text;
using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The connection events of Cisco's Firepower Threat Defense: 430002 at the start, and 430003 at the end.</summary>
internal sealed class CiscoFtdLog : FirewallLog, IMessageFormat
{
    private static readonly (string Name, string V4, string V6)[] IcmpTypes =
    [
        ("Echo Request", "8", "128"), ("Echo Reply", "0", "129"), ("Destination Unreachable", "3", "1"),
        ("Time Exceeded", "11", "3"), ("Redirect", "5", "137"), ("Timestamp", "13", "13"),
    ];

    public override string Name => "Cisco FTD";

    public override string WhereFlowsAre => "turn on Log at End of Connection in the access control rules, and send it to syslog";

    public override Column[] Columns => [];

    // The name in a DNSQuery is not the destination's.
    public override Column[] LineColumns =>
    [
        new(Field.Start, "FirstPacketSecond"),
        new(Field.Duration, "ConnectionDuration"),
        new(Field.Session, "ConnectionID"),
        new(Field.Exporter, "DeviceUUID"),
        new(Field.Action, "AccessControlRuleAction"),
        new(Field.Bytes, "InitiatorBytes"),
        new(Field.ReplyBytes, "ResponderBytes"),
        new(Field.DestinationName, "SSLServerName URL"),
        new(Field.Mark, "Client"),
    ];

    public bool TryRead(LogLine line)
    {
        const long Start = 430002, End = 430003;
        if (!CiscoAsaLog.TryFindTag(line, out long id, out ReadOnlySpan<byte> text) || id is not (Start or End))
            return false;
        line.ReadPairs(text, PairSyntax.ColonAndSpace);
        line.Record.Put(Field.Event, id == Start ? "start"u8 : "end"u8);
        return true;
    }

    // ICMP's types and codes are given in words.
    public override void Prepare(LogRecord record)
    {
        EndAtLine(record);
        foreach ((string name, string v4, string v6) in record.Has(Field.IcmpType) ? IcmpTypes : [])
        {
            if (Ascii.EqualsIgnoreCase(record[Field.IcmpType], name))
                record.Put(Field.IcmpType, Encoding.ASCII.GetBytes(record[Field.Source].Contains((byte)':') ? v6 : v4));
        }

        KeepIfNumber(record, Field.IcmpType);
        KeepIfNumber(record, Field.IcmpCode);
    }

    public override void Complete(LogRecord record, ref Flow flow) => UseIcmpV6(ref flow);

    // Before version 6.5 there is no id.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow)
    {
        bool isStart = record.Is(Field.Event, "start"u8);
        return record.Has(Field.Session)
            ? Totals(record, ref flow, isStart, isLast: !isStart)
            : ByPorts(ref flow, isStart ? ReportKind.Start : ReportKind.LastTotal);
    }
}
