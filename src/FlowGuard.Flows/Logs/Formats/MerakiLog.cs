using System.Text.RegularExpressions;
using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The syslog of Meraki's appliances and access points, which has no counters.</summary>
internal sealed partial class MerakiLog : FirewallLog, IMessageFormat
{
    public override string Name => "Meraki";

    public override string WhereFlowsAre => "add the role Flows to the syslog server, and turn on logging in the rules";

    public override Column[] Columns => [];

    public override Column[] LineColumns =>
    [
        new(Field.SourceMac, "mac"),
        new(Field.IcmpType, "type"),
        new(Field.Action, "decision"),
        new(Field.NatDestination, "translated_dst_ip"),
        new(Field.NatDestinationPort, "translated_port"),
    ];

    [GeneratedRegex(@"(?<![\w.-])(?:(?<Received>\d{9,10}(?:\.\d+)?) \S+ )?"
        + @"(?:(?<Event>flows|\w*firewall|ip_flow_start|ip_flow_end)(?: (?<Action>allow|deny))? src$"
        + @"|(?<Type>urls) src$|(?<Type>security_event|ids-alerts|airmarshal_events) [\w ]+$)")]
    private static partial Regex Role { get; }

    // An address is followed by its port, even in IPv6.
    [GeneratedRegex(@"src=\[?(?<Source>[^\s\]]+)\]?:(?<SourcePort>\d+) dst=\[?(?<Destination>[^\s\]]+)\]?:(?<DestinationPort>\d+)"
        + @" .*request: \S+ (?<Host>\S+?)(?:\.\.\.)?$")]
    private static partial Regex Request { get; }

    public bool TryRead(LogLine line)
    {
        ReadOnlySpan<byte> head = line.Head;
        bool hasPairs = head.EndsWith(" src"u8), isAlert = head.EndsWith(" signature"u8) || head.EndsWith(" url"u8);
        if (!(hasPairs || isAlert) || !line.Match(Role, head))
            return false;
        if (line.Record.Has(Field.Type))
        {
            line.Match(Request, line.Message);
            return true;
        }

        // Other programs may be called "firewall" too, but they lack these.
        int pattern = line.Message.IndexOf(" pattern: "u8);
        if (line.Record.Is(Field.Event, "firewall"u8) && pattern < 0 && !line.Record.Has(Field.Action))
            return false;
        line.ReadPairs(pattern < 0 ? line.Message : line.Message[..pattern]);
        line.Set(Field.Exporter, line.Host);
        if (pattern >= 0)
            FirewallActions.Apply(line.Record, VerdictOf(line.Message[(pattern + " pattern: ".Length)..]));
        return true;
    }

    public override RecordKind KindOf(LogRecord record) => record.Has(Field.Event) ? RecordKind.Flow : RecordKind.Other;

    // A rule's line and ip_flow_start may tell of the same first packet.
    public override SessionReport ReportOf(LogRecord record, ref Flow flow) =>
        ByPorts(ref flow, record.Is(Field.Event, "ip_flow_end"u8) ? ReportKind.LastTotal : ReportKind.Start);

    // The rule that matched begins with its verdict, as in "deny all" or "Group Policy Allow". Inbound rules have 1 for deny.
    private static Verdict VerdictOf(ReadOnlySpan<byte> rule) => rule switch
    {
        [(byte)'1'] or [(byte)'1', (byte)' ', ..] => Verdict.Deny,
        [(byte)'0'] or [(byte)'0', (byte)' ', ..] => Verdict.Allow,
        _ => FirewallActions.OfLabel(rule),
    };
}
