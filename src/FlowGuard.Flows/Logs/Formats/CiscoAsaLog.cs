using System.Text.RegularExpressions;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The numbered messages of Cisco's ASA, which Firepower Threat Defense sends too.</summary>
internal sealed partial class CiscoAsaLog : FirewallLog, IMessageFormat
{
    // The addresses in brackets are translated ones. A user's name may follow either end.
    private const string Side = @"[^\s:]+:", MaybeSide = @"(?:(?=[\w.-]*?[g-zG-Z_-])[\w.-]+:)?";
    private const string From = @"(?>(?<Source>[^\s/(]+)(?:/(?<SourcePort>[\w-]+))?)";
    private const string To = @"(?>(?<Destination>[^\s/(]+)(?:/(?<DestinationPort>[\w-]+))?)";
    private const string Icmp = @"(?:.*?type (?<IcmpType>\d+),? code (?<IcmpCode>\d+))?";
    private const string Connection = @"(?: (?<Direction>(?:in|out)bound))? (?:Probe )?(?<Protocol>\w+) (?:state-bypass )?"
        + $@"connection (?<Session>\d+) (?<State>for|from) {Side}{From}.*? to {Side}{To}";

    public override string Name => "Cisco ASA";

    public override string WhereFlowsAre => "set logging trap informational, which sends the messages 302013 to 302016";

    public override Column[] Columns => [];

    [GeneratedRegex($"^(?<Event>Built){Connection}")]
    private static partial Regex Built { get; }

    [GeneratedRegex($@"^(?<Event>Teardown){Connection}.*? duration (?<Duration>[\d:]+) bytes (?<Bytes>\d+)(?<History>.*)")]
    private static partial Regex Teardown { get; }

    // The numbers after these addresses are the identifiers of echoes.
    [GeneratedRegex(@"^(?<Event>Built) (?<Direction>\w+) (?<Protocol>ICMP) connection (?<State>for) "
        + $@"faddr {MaybeSide}(?<Source>(?>[^\s/]+)).*? laddr {MaybeSide}(?<Destination>[^\s/]+){Icmp}")]
    private static partial Regex BuiltIcmp { get; }

    [GeneratedRegex($@"^(?<Action>Deny) (?:inbound )?(?:\(No xlate\) )?(?:protocol )?(?<Protocol>\w+) src {Side}{From}"
        + $".*? dst {Side}{To}{Icmp}")]
    private static partial Regex DeniedByRule { get; }

    [GeneratedRegex(@"^(?:(?<Action>Deny) (?:inbound )?(?<Protocol>\w+)(?: \(no connection\))?"
        + @"|(?:Inbound )?(?<Protocol>\w+) (?:connection|access) (?<Action>denied)(?: by ACL)?)"
        + $" from {MaybeSide}{From}.*? to {MaybeSide}{To}(?:.*? flags (?<TcpFlags>[A-Z ]+?) +on )?")]
    private static partial Regex DeniedPacket { get; }

    [GeneratedRegex(@"^access-list \S+ (?<Action>[\w-]+) (?<Protocol>\w+) (?:for user .*? )?[^\s/]+/(?<Source>[^\s(]+) ?"
        + @"\((?<SourcePort>\d+)\).*?-> [^\s/]+/(?<Destination>[^\s(]+) ?\((?<DestinationPort>\d+)\)")]
    private static partial Regex AccessList { get; }

    /// <summary>Finds a tag such as %ASA-6-302013 or %FTD-session-6-302013, and gives its number and the text after it.</summary>
    public static bool TryFindTag(LogLine line, out long id, out ReadOnlySpan<byte> text)
    {
        id = 0;
        text = line.Head;
        do
        {
            if (text.IndexOf((byte)'%') is not (>= 0 and var sign))
                return false;
            text = text[(sign + 1)..];
        }
        while (!text.StartsWith("ASA-"u8) && !text.StartsWith("FTD-"u8) && !text.StartsWith("NGIPS-"u8));

        int end = text.IndexOfAny(": "u8) is >= 0 and var length ? length : text.Length;
        Numbers.ReadDigits(text[(text[..end].LastIndexOf((byte)'-') + 1)..end], out id);
        text = line.MessageFrom(text[end..]).TrimStart(": "u8);
        line.Set(Field.Exporter, line.Host);
        return true;
    }

    public bool TryRead(LogLine line)
    {
        if (!TryFindTag(line, out long id, out ReadOnlySpan<byte> text))
            return false;
        Regex? pattern = id switch
        {
            302013 or 302015 or 302017 or 302035 or 302303 => Built,
            302014 or 302016 or 302018 or 302036 or 302304 => Teardown,
            302020 => BuiltIcmp,
            106010 or 106011 or 106014 or 106023 => DeniedByRule,
            106001 or 106006 or 106007 or 106015 or 710003 => DeniedPacket,
            106100 or 106102 or 106103 => AccessList,
            _ => null,
        };

        // A message that should be a flow and fits no pattern is left to fail for its lack of addresses.
        if (pattern is not null)
        {
            line.Record.Put(Field.Type, "flow"u8);
            line.Match(pattern, text);
        }

        return true;
    }

    public override RecordKind KindOf(LogRecord record) => record.Has(Field.Type) ? RecordKind.Flow : RecordKind.Other;

    public override void Prepare(LogRecord record)
    {
        EndAtLine(record);
        if (record.Is(Field.Protocol, "GRE"u8))
            RemovePorts(record);
    }

    public override void Complete(LogRecord record, ref Flow flow)
    {
        // "For" names the outside host first, whoever began. Failing a Built line, the server is the end with the lower port.
        if (record.Is(Field.State, "for"u8)
            && (record.Has(Field.Direction) ? record.Is(Field.Direction, "outbound"u8) : flow.SourcePort <= flow.DestinationPort))
            SessionKey.Of(flow.Reversed(), 0).Complete(ref flow);
        UseIcmpV6(ref flow);
        if (flow.Has(FlowFields.Bytes))
            ShareBytes(record, ref flow);

        // The last packets of a connection that the ASA has forgotten are no new attempt.
        flow.Continued = flow.Denied && (flow.TcpFlags & (TcpBits.Psh | TcpBits.Fin | TcpBits.Rst)) != 0
            && (flow.TcpFlags & (TcpBits.Ack | TcpBits.Rst)) != 0;
    }

    public override SessionReport ReportOf(LogRecord record, ref Flow flow)
    {
        bool isLast = record.Is(Field.Event, "Teardown"u8);
        return record.Has(Field.Session)
            ? Totals(record, ref flow, isStart: !isLast, isLast) with { Match = SessionMatch.EitherWay }
            : ByPorts(ref flow, ReportKind.Start);
    }

    // The count is of the payload of both directions. Without any, only the reason tells whether there was an answer.
    private static void ShareBytes(LogRecord record, ref Flow flow)
    {
        ReadOnlySpan<byte> reason = record[Field.History];
        record.Doubts |= Doubts.AsaTotal;
        flow.ReplyBytes = flow.Bytes / 2;
        flow.Bytes -= flow.ReplyBytes;
        if (flow.Bytes > 0)
            flow.Known |= FlowFields.ReplyBytes;
        else if (Names.Holds(reason, "syn timeout"u8) || Names.Holds(reason, "reset"u8))
            flow.Known |= FlowSides.Replied;
        else
            flow.Known &= ~FlowFields.Bytes;
    }
}
