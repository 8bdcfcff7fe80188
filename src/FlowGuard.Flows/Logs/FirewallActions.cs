using System.Text;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>What a firewall did with a connection.</summary>
internal enum Verdict
{
    Unknown,
    Allow,
    Deny,
}

/// <summary>What firewalls say that they did.</summary>
internal static class FirewallActions
{
    private static readonly string[] Refusals =
    [
        "drop", "dropped", "dropping", "drops", "deny", "denied", "block", "blocked", "blocking", "reject", "rejected",
        "rejecting", "discard", "discarded",
    ];

    private static readonly string[] Permissions = ["accept", "accepted", "allow", "allowed", "pass", "permit", "permitted"];

    // What people run together with a verdict, as in DROPINPUT or fwdrop.
    private static readonly string[] Chains =
        ["in", "input", "out", "output", "fw", "fwd", "forward", "wan", "lan", "all", "invalid", "log", "ip", "ipt", "list"];

    /// <summary>The verdict that one whole word gives.</summary>
    public static Verdict OfWord(ReadOnlySpan<byte> word) =>
        IsAmong(word, Refusals) ? Verdict.Deny : IsAmong(word, Permissions) ? Verdict.Allow : Verdict.Unknown;

    /// <summary>
    /// The verdict in a label that someone wrote for a rule, such as [UFW BLOCK], drop-wan or InputDrop. Only words count, so
    /// Dropbox is none. Of several, the first in capitals counts, or else the first.
    /// </summary>
    public static Verdict OfLabel(ReadOnlySpan<byte> label)
    {
        Verdict first = Verdict.Unknown;
        bool isNegated = false;
        for (ReadOnlySpan<byte> word; !(word = TakeWord(ref label)).IsEmpty;)
        {
            Verdict verdict = OfWord(word) is not Verdict.Unknown and var whole ? whole : OfCompound(word);
            if (isNegated)
                verdict = verdict == Verdict.Allow ? Verdict.Deny : Verdict.Unknown;
            if (verdict != Verdict.Unknown && !word.ContainsAnyInRange((byte)'a', (byte)'z'))
                return verdict;
            first = first == Verdict.Unknown ? verdict : first;
            isNegated = IsAmong(word, ["not", "would"]);
        }

        return first;
    }

    /// <summary>Gives a packet filter's record the verdict of its label.</summary>
    public static void Apply(LogRecord record, Verdict verdict)
    {
        if (verdict != Verdict.Unknown)
            record.Put(Field.Action, verdict == Verdict.Deny ? "drop"u8 : "accept"u8);
    }

    /// <summary>
    /// Whether words such as Deny, blocked, drop-icmp or [UFW BLOCK] refuse a connection. A reset does not: FortiGate's
    /// client-rst is an ordinary end, and Palo Alto's reset-both is told by the subtype.
    /// </summary>
    public static bool Denies(ReadOnlySpan<byte> words) =>
        (Names.Holds(words, "deny"u8) || Names.Holds(words, "denied"u8) || Names.Holds(words, "drop"u8)
            || Names.Holds(words, "block"u8) || Names.Holds(words, "reject"u8))
        && !Names.Holds(words, "would"u8);

    /// <summary>Completes the record of one packet that a packet filter logged.</summary>
    public static void CompletePacket(ref Flow flow)
    {
        bool inConnection = (flow.TcpFlags & TcpBits.Ack) != 0;
        if (!flow.Denied && !inConnection)
        {
            flow.KeepOnlyStart();
            return;
        }

        flow.Packets = 1;
        flow.Known |= FlowFields.Packets;

        // A filter drops the last packets of a connection whose state it has removed. They are no new attempt.
        flow.Continued |= flow.Denied && inConnection && (flow.TcpFlags & (TcpBits.Psh | TcpBits.Fin | TcpBits.Rst)) != 0;
    }

    private static bool IsAmong(ReadOnlySpan<byte> word, ReadOnlySpan<string> words)
    {
        foreach (string known in words)
        {
            if (known.Length == word.Length && Ascii.EqualsIgnoreCase(word, known))
                return true;
        }

        return false;
    }

    private static Verdict OfCompound(ReadOnlySpan<byte> word)
    {
        // In capitals, a word such as GEOBLOCK is a label too. In small letters it may be "backdrop".
        const int Longest = 24;
        bool isLabel = !word.ContainsAnyInRange((byte)'a', (byte)'z') && !word.StartsWith("UN"u8) && !word.StartsWith("NO"u8)
            && !word.StartsWith("DIS"u8) && !word.EndsWith("PASS"u8);
        for (int cut = 2; cut < word.Length - 1 && word.Length <= Longest; cut++)
        {
            Verdict verdict = IsAmong(word[cut..], Chains) ? OfWord(word[..cut]) : Verdict.Unknown;
            verdict = verdict == Verdict.Unknown && (isLabel || IsAmong(word[..cut], Chains)) ? OfWord(word[cut..]) : verdict;
            if (verdict != Verdict.Unknown)
                return verdict;
        }

        return Verdict.Unknown;
    }

    // A run of letters, up to a capital that follows a small one.
    private static ReadOnlySpan<byte> TakeWord(scoped ref ReadOnlySpan<byte> text)
    {
        int start = 0;
        while (start < text.Length && !char.IsAsciiLetter((char)text[start]))
            start++;
        int end = Math.Min(start + 1, text.Length);
        while (end < text.Length && char.IsAsciiLetter((char)text[end]) && !(text[end] <= 'Z' && text[end - 1] >= 'a'))
            end++;
        ReadOnlySpan<byte> word = text[start..end];
        text = text[end..];
        return word;
    }
}
