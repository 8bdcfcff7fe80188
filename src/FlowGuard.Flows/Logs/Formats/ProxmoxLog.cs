using System.Text.RegularExpressions;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Proxmox VE's pve-firewall.log: netfilter's lines after a guest's id, a level, a chain and a time.</summary>
internal sealed partial class ProxmoxLog : NetfilterLog
{
    public override string Name => "Proxmox";

    public override Column[] Columns => [];

    [GeneratedRegex(@"(?<![\w.-])\d+ \d \S+ (?<Received>\d\d/\w{3}/\d{4}:\d\d:\d\d:\d\d [+-]\d{4}) ")]
    private static partial Regex Header { get; }

    // The chain's name says nothing of the verdict. The logger notes its own starts and stops too.
    public override bool TryRead(LogLine line)
    {
        ReadOnlySpan<byte> head = line.Head;
        if (head.IndexOf("/20"u8) is not (>= 0 and var year) || head[year..] is not [_, _, _, _, _, (byte)':', ..]
            || !line.Match(Header, head))
            return false;
        TryReadPacket(line, line.MessageFrom(head[year..]));
        return true;
    }

    public override RecordKind KindOf(LogRecord record) =>
        record.Has(Field.Source) || record.Has(Field.Destination) ? RecordKind.Flow : RecordKind.Other;
}
