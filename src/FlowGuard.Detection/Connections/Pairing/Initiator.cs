using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>Tells from a record alone which end began its connection.</summary>
internal static class Initiator
{
    /// <summary>The value of <see cref="ServerFirst"/> that is strong evidence.</summary>
    public const int ByRange = 2;

    private const int FirstRegistered = 1024, FirstEphemeral = 32768;

    /// <summary>
    /// Whether the source sent what only an initiator does: an echo request, a bare SYN, or a FIN or Xmas probe.
    /// </summary>
    public static bool Opens(in Flow flow) => flow.Protocol switch
    {
        IpProtocol.Tcp => Opens(flow.TcpFlags),
        IpProtocol.Icmp => flow.SourcePort == 8,
        IpProtocol.IcmpV6 => flow.SourcePort == 128,
        _ => false,
    };

    /// <summary>
    /// <see cref="ByRange"/> where the source's port is in a lower range than the destination's, 1 where it is only lower;
    /// negative the other way.
    /// </summary>
    public static int ServerFirst(in Flow flow)
    {
        if (IpProtocol.IsIcmp(flow.Protocol))
            return 0;
        int byRange = Math.Sign(Range(flow.DestinationPort) - Range(flow.SourcePort));
        return byRange != 0 ? ByRange * byRange : Math.Sign(flow.DestinationPort - flow.SourcePort);

        static int Range(ushort port) => port < FirstRegistered ? 0 : port < FirstEphemeral ? 1 : 2;
    }

    /// <summary>
    /// Whether a one-way TCP record without flags, which nothing answered, is more likely a probe than a reply.
    /// </summary>
    public static bool CouldBeProbe(in Flow flow) =>
        flow.TcpFlags == TcpBits.None && !flow.SentData() && flow.SourcePort is 0 or >= FirstRegistered;

    /// <summary>Whether a record that came with both directions has the responder as its source.</summary>
    public static bool IsSecond(in Flow flow, ExporterHabits habits)
    {
        if ((flow.ReplyTcpFlags & (TcpBits.Syn | TcpBits.Ack)) == TcpBits.Syn && !Opens(flow.TcpFlags))
            return true;
        if (habits.ListsLowerFirst && flow.HasReplies() && !Opens(flow.TcpFlags))
        {
            if (Opens(flow.ReplyTcpFlags) || ((flow.Packets | flow.Bytes) == 0 && (flow.ReplyTcpFlags & TcpBits.Ack) == 0)
                || ServerFirst(flow) >= (habits.ListsServersFirst ? 1 : ByRange))
                return true;
        }

        // A connection that began before the sensor looked may be named after its server's packet.
        return flow.SourcePort is > 0 and < FirstRegistered && flow.DestinationPort >= FirstRegistered
            && (flow.TcpFlags & TcpBits.Syn) == 0 && !IpProtocol.IsIcmp(flow.Protocol) && flow.Result() != Outcome.Unanswered;
    }

    /// <summary>Whether a paired connection may as well have been begun by its destination.</summary>
    public static bool IsInDoubt(in Flow flow)
    {
        if (flow.IsDirectionGuessed)
            return true;
        if (flow.Denied || IpProtocol.IsIcmp(flow.Protocol) || (flow.TcpFlags & TcpBits.Syn) != 0)
            return false;

        // Without its start, the ports must speak for it. A record that does not tell is believed unless they speak against it.
        bool lacksStart = flow.Continued || flow.TcpFlags != TcpBits.None;
        return lacksStart ? ServerFirst(flow) > -ByRange : ServerFirst(flow) >= ByRange;
    }

    private static bool Opens(TcpBits flags) => (flags & TcpBits.Ack) == 0 && (flags & (TcpBits.Syn | TcpBits.Fin)) != 0;
}
