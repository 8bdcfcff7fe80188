using System.Buffers;
using System.Text;
using System.Text.RegularExpressions;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>PAN-OS traffic logs, as a firewall sends or exports them, and as Strata Logging Service forwards them.</summary>
internal sealed partial class PaloAltoLog : FirewallLog, ILineFormat, IMessageFormat
{
    // From the second field on, as the first is reserved and follows the syslog header. Later versions only add fields.
    private const string Other = "receive_time serial type";
    private const string Session = Other + " subtype - - src dst - natdst - - - - - - - - - - - sessionid - "
        + "sport dport - natdport - proto action";

    private const string Traffic = Session + " bytes bytes_sent bytes_received packets start elapsed "
        + "- - - - - - - pkts_sent pkts_received "
        + "- - - - - - - - - - - - - - - - - - - - - - - - - - - - - - - - - - - - - src_mac";

    private const string Web = Session + " url/filename";

    // Up to the elapsed time.
    private const int FewestFields = 36;

    private static readonly SearchValues<byte> TypeLetters =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_ "u8);

    private static readonly string[] CloudTypes =
        ["SYSTEM", "CONFIG", "AUTH", "DECRYPTION", "GLOBALPROTECT", "HIPMATCH", "IPTAG", "USERID", "TUNNEL"];

    public override string Name => "Palo Alto";

    public override bool BareCountersAreTotals => true;

    public override Column[] Columns =>
    [
        new(Field.Subtype, "threat/content_type") { Identifies = true },
        new(Field.Mark, "repeat_count repeatcnt session_end_reason generate_time") { Identifies = true },
        new(Field.Exporter, "serial") { IsPrivate = true },
        new(Field.NatDestination, "natdst nat_destination_ip NATDestination"),
        new(Field.NatDestinationPort, "natdport"),
        new(Field.Url, "url/filename") { IsPrivate = true },

        // The names in the cloud's JSON.
        new(Field.Exporter, "DeviceSN") { Identifies = true },
        new(Field.Start, "SessionStartTime"),
        new(Field.Duration, "SessionDuration"),
        new(Field.TotalPackets, "PacketsTotal"),
        new(Field.SourceMac, "SourceDeviceMac"),
    ];

    // The cloud's CEF, in which start is the time of the line.
    public override Column[] LineColumns =>
    [
        new(Field.Received, "start"),
        new(Field.Exporter, "deviceExternalId"),
        new(Field.Session, "cn1"),
        new(Field.TotalPackets, "cn2"),
        new(Field.Duration, "cn3"),
        new(Field.Bytes, "out"),
        new(Field.ReplyBytes, "in"),
        new(Field.Url, "request"),
    ];

    public override string[] KeyPrefixes => ["panos"];

    [GeneratedRegex(@"\|LF\|[^|]*\|(?<Type>[^|]*)\|(?<Subtype>[^|]*)\|")]
    private static partial Regex CefHeader { get; }

    public bool TryRead(LogLine line) =>
        line.Head.IndexOf("|Palo Alto Networks|LF|"u8) >= 0 && line.Match(CefHeader, line.Head)
        && line.ReadPairs(line.Message) > 0;

    // The second field is a time such as 2025/05/14 05:20:06 or 2025-05-14T05:20:06Z, and the fourth a type in capitals.
    public string? Find(ReadOnlySpan<byte> text, int start, Cells cells)
    {
        int second = start + text[start..].IndexOf((byte)',') + 1;
        if (second == start || text[second..].TrimStart((byte)'"')
            is not [_, _, _, _, (byte)'/' or (byte)'-', _, _, (byte)'/' or (byte)'-', _, _, _, _, _, (byte)':', ..])
            return null;
        cells.Split(text, second, (byte)',');
        if (cells.Count < 4 || cells.Read(text, 2) is not [>= (byte)'A' and <= (byte)'Z', >= (byte)'A' and <= (byte)'Z', ..] type)
            return null;
        if (type.SequenceEqual("TRAFFIC"u8))
            return cells.Count >= FewestFields ? Traffic : Other;

        // Any table may have an ISO time and a word in capitals, such as TCP, in these places.
        bool isCloud = cells.Read(text, 0)[4] == '-';
        return type.SequenceEqual("THREAT"u8) ? Web
            : !isCloud || CloudTypes.Contains(Encoding.ASCII.GetString(type)) ? Other : null;
    }

    // Threat logs have the same addresses and ports. A traffic log that is cut short is left to fail for their lack, and a
    // damaged type is not taken for that of another log.
    public override RecordKind KindOf(LogRecord record) =>
        !record.Has(Field.Type) || record.Is(Field.Type, "TRAFFIC"u8) || record[Field.Type].ContainsAnyExcept(TypeLetters)
            ? RecordKind.Flow
            : RecordKind.Other;

    // Other threats have a file's name in the place of the URL.
    public override NameEvent NameEventOf(LogRecord record)
    {
        if (record.Is(Field.Subtype, "url"u8))
            record.Copy(Field.Url, Field.Host);
        return base.NameEventOf(record);
    }

    // Its Flags are the session's, such as 0x400000 for NAT.
    public override void Prepare(LogRecord record) => record.Remove(Field.Flags);

    public override SessionReport ReportOf(LogRecord record, ref Flow flow)
    {
        if (FirewallActions.Denies(record[Field.Subtype]))
            flow.Deny();
        bool isStart = record.Is(Field.Subtype, "start"u8);
        return Totals(record, ref flow, isStart, isLast: !isStart);
    }
}
