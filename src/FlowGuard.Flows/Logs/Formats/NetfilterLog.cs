using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>The lines of Linux's LOG target and of ulogd: iptables, nftables, ufw, firewalld, UniFi and the like.</summary>
internal class NetfilterLog : FirewallLog, IMessageFormat
{
    // Six bytes, each with a colon.
    private const int MacText = 18;

    public override string Name => "netfilter";

    public override Column[] Columns =>
    [
        new(Field.Mark, "urgp flowlbl") { Identifies = true },
        new(Field.Id, "len") { IsPrivate = true },
        new(Field.Subtype, "code") { IsPrivate = true },
    ];

    // The first LEN is the IP packet's. The names of the TCP flags have no key, and follow RES or, from ulogd, WINDOW.
    public override Column[] LineColumns => [new(Field.Id, "len"), new(Field.Subtype, "code"), new(Field.State, "res window")];

    public virtual bool TryRead(LogLine line) =>
        line.HasSign && line.Message.IndexOf(" SRC="u8) is >= 0 and var source && PrefixLength(line.Message[..source]) < source
        && TryReadPacket(line, line.Message);

    public override void Prepare(LogRecord record)
    {
        record.Move(Field.Id, Field.Bytes);
        record.Move(Field.Type, Field.IcmpType);
        record.Move(Field.Subtype, Field.IcmpCode);
    }

    public override void Complete(LogRecord record, ref Flow flow)
    {
        ReadOnlySpan<byte> words = record[Field.State];
        ReadOnlySpan<byte> names = words.IndexOf((byte)' ') is >= 0 and var space ? words[space..] : [];
        if (flow.Protocol == IpProtocol.Tcp && !words.IsEmpty && TcpFlagText.TryParse(names, Unit.Plain, out TcpBits flags))
            (flow.TcpFlags, flow.Known) = (flags, flow.Known | FlowFields.TcpFlags);
        record.Doubts |= record.Has(Field.Action) ? 0 : Doubts.NoVerdict;
        FirewallActions.CompletePacket(ref flow);
    }

    /// <summary>Reads a rule's prefix and the packet after it.</summary>
    protected static bool TryReadPacket(LogLine line, ReadOnlySpan<byte> text)
    {
        int source = text.IndexOf(" SRC="u8);
        if (source < 0)
            return false;
        ReadOnlySpan<byte> head = text[..source];
        FirewallActions.Apply(line.Record, VerdictOf(head[..PrefixLength(head)]));
        line.Set(Field.SourceMac, SourceMac(head));

        // An ICMP error quotes the packet that caused it.
        text = text[source..];
        line.ReadPairs(text.IndexOf("[SRC="u8) is >= 0 and var quoted ? text[..quoted] : text);
        return true;
    }

    // UniFi adds the rule's description, which may say anything.
    private static int PrefixLength(ReadOnlySpan<byte> head) =>
        head.IndexOf("DESCR="u8) is >= 0 and var description ? description
        : head.IndexOf("IN="u8) is >= 0 and var input ? input
        : head.IndexOf("OUT="u8) is >= 0 and var output ? output : head.Length;

    // MAC is the whole header of the link, which has the destination first.
    private static ReadOnlySpan<byte> SourceMac(ReadOnlySpan<byte> head)
    {
        int at = head.LastIndexOf(" MAC="u8) is >= 0 and var link ? link + " MAC=".Length + MacText
            : head.LastIndexOf(" MACSRC="u8) is >= 0 and var decoded ? decoded + " MACSRC=".Length : head.Length;
        return at + MacText <= head.Length ? head.Slice(at, MacText - 1) : [];
    }

    private static Verdict VerdictOf(ReadOnlySpan<byte> prefix)
    {
        // Whatever stands before the kernel's tag is some log's envelope.
        prefix = prefix[Math.Max(0, prefix.LastIndexOf("kernel:"u8))..];

        // Ubiquiti and VyOS have a letter for it, as in [WAN_IN-default-D] and [WAN_LOCAL-D-4001].
        ReadOnlySpan<byte> rule = prefix.LastIndexOf((byte)'[') is >= 0 and var bracket ? prefix[bracket..] : [];
        for (int at = rule.IndexOf((byte)']') - 1; at > 0; at--)
        {
            if (rule[(at - 1)..] is [(byte)'-', (byte)'A' or (byte)'D' or (byte)'R', (byte)'-' or (byte)']', ..])
                return rule[at] == 'A' ? Verdict.Allow : Verdict.Deny;
        }

        return FirewallActions.OfLabel(prefix);
    }
}
