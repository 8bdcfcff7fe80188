using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>How a connection attempt ended.</summary>
internal enum Outcome : byte
{
    /// <summary>The record does not tell.</summary>
    Unknown,
    Answered,

    /// <summary>Met with silence, refused with a reset, or never completed.</summary>
    Unanswered,
}

/// <summary>What detectors derive from a flow.</summary>
internal static class FlowOutcome
{
    /// <summary>The factor that undoes packet sampling.</summary>
    public static double Scale(this in Flow flow) => Math.Max(1, flow.SamplingRate);

    /// <summary>False for multicast, and for a host that has no address yet.</summary>
    public static bool IsBetweenTwoHosts(this in Flow flow) => !flow.Destination.IsMulticast && !flow.Source.IsUnspecified;

    public static Outcome Result(this in Flow flow)
    {
        if (flow.Continued && (flow.ReplyPackets > 0 || !flow.Has(FlowFields.ReplyPackets)))
            return Outcome.Answered;
        bool tcp = flow.Protocol == IpProtocol.Tcp;

        // A handshake that its initiator left half open is no answer either: that is a SYN flood or a SYN scan.
        if (tcp && flow.SamplingRate <= 1
            && (flow.TcpFlags & (TcpBits.Syn | TcpBits.Ack | TcpBits.Psh | TcpBits.Fin)) == TcpBits.Syn)
            return Outcome.Unanswered;
        if (tcp && flow.Has(FlowFields.ReplyTcpFlags) && (flow.ReplyTcpFlags & ~TcpBits.Ack) == TcpBits.Rst && flow.Packets <= 3)
            return Outcome.Unanswered;
        if (flow.ReplyPackets > 0 || flow.ReplyBytes > 0)
            return tcp && WasRefused(flow) ? Outcome.Unanswered : Outcome.Answered;

        // A sampler misses most replies, so their absence says nothing.
        if (flow.SamplingRate > 1)
            return tcp && (flow.TcpFlags & TcpBits.Ack) != 0 ? Outcome.Answered : Outcome.Unknown;

        // Data after a handshake shows an answer even where the replies take another path.
        if (tcp && (flow.TcpFlags & (TcpBits.Psh | TcpBits.Ack)) == (TcpBits.Psh | TcpBits.Ack))
            return Outcome.Answered;
        if ((flow.Known & (FlowFields.ReplyPackets | FlowFields.ReplyBytes)) != 0)
            return Outcome.Unanswered;
        if (tcp && flow.TcpFlags != TcpBits.None)
            return (flow.TcpFlags & TcpBits.Ack) == 0 ? Outcome.Unanswered : Outcome.Answered;
        return Outcome.Unknown;
    }

    // Without the responder's own flags, a refusal is one bare header in return for each SYN.
    private static bool WasRefused(in Flow flow)
    {
        const int LargestBareReset = 74;
        return !flow.Has(FlowFields.ReplyTcpFlags) && flow.Packets is > 0 and <= 3 && flow.ReplyPackets <= flow.Packets
            && (flow.TcpFlags & (TcpBits.Psh | TcpBits.Fin)) == 0 && flow.ReplyBytes <= LargestBareReset * flow.ReplyPackets;
    }
}
