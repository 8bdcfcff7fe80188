using System.Text.RegularExpressions;
using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The session logs of a Juniper SRX, structured or not.</summary>
internal sealed partial class JuniperLog : FirewallLog, IMessageFormat
{
    private const string Ends = @"(?<=\s)(?<Source>[\da-fA-F:.]+)/(?<SourcePort>\d+)->"
        + @"(?<Destination>[\da-fA-F:.]+)/(?<DestinationPort>\d+) ";

    // Versions differ in the words between these parts. The protocol stands before the policy and the two zones.
    private const string Allowed = Ends + @"[^>]*>(?<NatDestination>[^\s/]+)/(?<NatDestinationPort>\d+) "
        + @"(?:\S* )*?(?<Protocol>\d{1,3}) \S+ \S+ \S+ (?<Session>\d+)";

    public override string Name => "Juniper SRX";

    public override string WhereFlowsAre => "log session-close in the policies";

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

    // A rule's name may be a number too, so the user(role) after the id is looked for first.
    [GeneratedRegex($@"{Allowed} \S*\(|{Allowed}(?: |$)")]
    private static partial Regex Created { get; }

    [GeneratedRegex(Allowed + @" (?<Packets>\d+)\((?<Bytes>\d+)\) (?<ReplyPackets>\d+)\((?<ReplyBytes>\d+)\) (?<Duration>\d+)")]
    private static partial Regex Closed { get; }

    [GeneratedRegex(Ends + @"(?:\S+ )*?(?<Protocol>\d{1,3})\((?<IcmpType>\d+)\)")]
    private static partial Regex Denied { get; }

    // The tag, such as RT_FLOW_SESSION_CLOSE, stands before the structured data or the text.
    public bool TryRead(LogLine line)
    {
        ReadOnlySpan<byte> head = line.Head, tag;
        int data = head.IndexOf(" [junos@"u8), session = head.IndexOf("RT_FLOW_SESSION_"u8);
        if (session >= 0)
            tag = head[session..].IndexOfAny(" :["u8) is >= 0 and var length ? head.Slice(session, length) : head[session..];
        else if (data >= 0 || (data = head.IndexOf(": AppTrack"u8)) >= 0)
            tag = head[(head[..data].LastIndexOf((byte)' ') + 1)..data];
        else
            return false;
        line.Set(Field.Event, tag);
        if (line.Data.IndexOf("source-address="u8) >= 0)
            line.ReadPairs(line.Data);
        else if (line.Message.IndexOf("source-address="u8) >= 0)
            line.ReadPairs(line.Message);
        else if (session >= 0)
            line.Match(tag.IndexOf("DENY"u8) >= 0 ? Denied : tag.IndexOf("CREATE"u8) >= 0 ? Created : Closed, line.Message);
        return true;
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
        if (record.Is(Field.Protocol, "1"u8) || record.Is(Field.Protocol, "58"u8))
            RemovePorts(record);
    }

    public override SessionReport ReportOf(LogRecord record, ref Flow flow) => Totals(
        record, ref flow, isStart: !flow.HasCounters(),
        isLast: flow.HasCounters() && record[Field.Event].IndexOf("UPDATE"u8) < 0);
}
