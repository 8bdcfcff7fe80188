using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>What firewalls say that they did.</summary>
internal static class FirewallActions
{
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
}
