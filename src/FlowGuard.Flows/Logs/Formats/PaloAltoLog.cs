using System.Buffers;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>PAN-OS traffic logs, as sent by syslog or exported as CSV.</summary>
internal sealed class PaloAltoLog : FirewallLog, ILineFormat
{
    // From the second field on, as the first is reserved and follows the syslog header. Later versions only add fields.
    private const string Other = "receive_time serial type";
    private const string Traffic = Other + " subtype - - src dst - natdst - - - - - - - - - - - sessionid - "
        + "sport dport - natdport - proto action bytes bytes_sent bytes_received packets start elapsed "
        + "- - - - - - - pkts_sent pkts_received";

    // Up to the elapsed time.
    private const int FewestFields = 36;

    private static readonly SearchValues<byte> TypeLetters =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_ "u8);

    public override string Name => "Palo Alto";

    public override bool BareCountersAreTotals => true;

    public override Column[] Columns =>
    [
        new(Field.Subtype, "threat/content_type") { Identifies = true },
        new(Field.Mark, "repeat_count repeatcnt session_end_reason generate_time") { Identifies = true },
        new(Field.Exporter, "serial") { IsPrivate = true },
        new(Field.NatDestination, "natdst nat_destination_ip"),
        new(Field.NatDestinationPort, "natdport"),
    ];

    // The second field is a time such as 2025/05/14 05:20:06, and the fourth a type in capitals.
    public string? Find(ReadOnlySpan<byte> text, int start, Cells cells)
    {
        int second = start + text[start..].IndexOf((byte)',') + 1;
        if (second == start
            || text[second..] is not [_, _, _, _, (byte)'/', _, _, (byte)'/', _, _, (byte)' ', _, _, (byte)':', ..])
            return null;
        cells.Split(text, second, (byte)',');
        if (cells.Count < 4 || cells.Read(text, 2) is not [>= (byte)'A' and <= (byte)'Z', >= (byte)'A' and <= (byte)'Z', ..] type)
            return null;
        return type.SequenceEqual("TRAFFIC"u8) && cells.Count >= FewestFields ? Traffic : Other;
    }

    // Threat logs have the same addresses and ports. A traffic log that is cut short is left to fail for their lack, and a
    // damaged type is not taken for that of another log.
    public override RecordKind KindOf(LogRecord record) =>
        !record.Has(Field.Type) || record.Is(Field.Type, "TRAFFIC"u8) || record[Field.Type].ContainsAnyExcept(TypeLetters)
            ? RecordKind.Flow
            : RecordKind.Other;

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
