using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The lines of Linux's LOG target, from iptables, nftables, ufw, firewalld and the routers built on them.</summary>
internal sealed class NetfilterLog : FirewallLog
{
    public override string Name => "netfilter";

    public override Column[] Columns =>
    [
        new(Field.Mark, "urgp flowlbl") { Identifies = true },

        // The first LEN is the IP packet's. The names of the TCP flags follow RES without a key.
        new(Field.Id, "len") { IsPrivate = true },
        new(Field.State, "res") { IsPrivate = true },
        new(Field.Subtype, "code") { IsPrivate = true },
    ];

    /// <summary>The length of the text before a netfilter line's pairs; -1 for another line.</summary>
    public static int PrefixLength(ReadOnlySpan<byte> line) =>
        line.IndexOf(" OUT="u8) is > 0 and var output && line[output..].IndexOf(" SRC="u8) >= 0
            ? line[..output].LastIndexOf("IN="u8)
            : -1;

    public override void Prepare(LogRecord record)
    {
        record.Move(Field.Id, Field.Bytes);
        record.Move(Field.Type, Field.IcmpType);
        record.Move(Field.Subtype, Field.IcmpCode);
    }

    public override void Complete(LogRecord record, ref Flow flow)
    {
        ReadOnlySpan<byte> reserved = record[Field.State], prefix = record[Field.Action];
        ReadOnlySpan<byte> names = reserved.IndexOf((byte)' ') is >= 0 and var space ? reserved[space..] : [];
        if (flow.Protocol == IpProtocol.Tcp && !reserved.IsEmpty && TcpFlagText.TryParse(names, Unit.Plain, out TcpBits flags))
            (flow.TcpFlags, flow.Known) = (flags, flow.Known | FlowFields.TcpFlags);

        // Ubiquiti's prefixes have a letter for the verdict, as in [WAN_IN-default-D] and [WAN_LOCAL-D-4001].
        if (HasLetter(prefix, 'D') || HasLetter(prefix, 'R'))
            flow.Deny();
        else if (!flow.Denied && !HasLetter(prefix, 'A') && !Names.Holds(prefix, "accept"u8) && !Names.Holds(prefix, "allow"u8))
            record.Doubts |= Doubts.NoVerdict;
        FirewallActions.CompletePacket(ref flow);
    }

    private static bool HasLetter(ReadOnlySpan<byte> prefix, char verdict)
    {
        prefix = prefix[(prefix.LastIndexOf((byte)'[') is >= 0 and var bracket ? bracket : prefix.Length)..];
        return prefix.IndexOf([(byte)'-', (byte)verdict, (byte)']']) >= 0
            || prefix.IndexOf([(byte)'-', (byte)verdict, (byte)'-']) >= 0;
    }
}
