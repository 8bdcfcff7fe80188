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
    /// <summary>The packets that an initiator sends up to its first data: SYN, ACK and that.</summary>
    public const int Handshake = 3;

    // Ethernet, IPv6 and TCP with the options of a SYN.
    private const int LargestHeaders = 94;

    // Windows sends a refused SYN three times.
    private const int MostTries = 3;

    private const ushort EchoRequest = 8, EchoRequestV6 = 128;

    /// <summary>The factor that undoes packet sampling.</summary>
    public static double Scale(this in Flow flow) => Math.Max(1, flow.SamplingRate);

    /// <summary>False for multicast, and for a host that has no address yet.</summary>
    public static bool IsBetweenTwoHosts(this in Flow flow) => !flow.Destination.IsMulticast && !flow.Source.IsUnspecified;

    public static Outcome Result(this in Flow flow)
    {
        if (flow.Denied)
            return Outcome.Unanswered;
        if (flow.Continued && (flow.ReplyPackets > 0 || !flow.Has(FlowFields.ReplyPackets)))
            return Outcome.Answered;
        if (flow.Protocol == IpProtocol.Tcp)
            return OfTcp(flow);
        if (flow.HasReplies())
            return Outcome.Answered;

        // A sampler misses most replies, so their absence says nothing.
        return flow.SamplingRate <= 1 && (flow.Known & FlowSides.Replied) != 0 ? Outcome.Unanswered : Outcome.Unknown;
    }

    /// <summary>False for resets and ICMP errors, which answer a scan also where its own packets were not recorded.</summary>
    public static bool IsCall(this in Flow flow) => IpProtocol.IsIcmp(flow.Protocol)
        ? !flow.Has(FlowFields.Ports) || flow.SourcePort is EchoRequest or EchoRequestV6
        : (flow.TcpFlags & ~TcpBits.Ack) != TcpBits.Rst;

    /// <summary>Whether it was answered or, where the record does not tell, is more than a lone probe.</summary>
    public static bool GotThrough(this in Flow flow) => flow.Result() switch
    {
        Outcome.Answered => true,
        Outcome.Unknown => !flow.ShowsOnlySyn() && flow.Packets != 1,
        _ => false,
    };

    public static bool HasReplies(this in Flow flow) => (flow.ReplyPackets | flow.ReplyBytes) != 0;

    /// <summary>Whether the source's flags show a SYN and nothing that follows a handshake.</summary>
    public static bool ShowsOnlySyn(this in Flow flow) =>
        (flow.TcpFlags & (TcpBits.Syn | TcpBits.Ack | TcpBits.Psh | TcpBits.Fin)) == TcpBits.Syn;

    /// <summary>Whether the source sent enough TCP packets for a handshake and data, and more bytes than their headers.</summary>
    public static bool SentData(this in Flow flow) => flow.Packets >= Handshake && !AreHeaders(flow.Packets, flow.Bytes);

    private static bool AreHeaders(long packets, long bytes) => bytes <= LargestHeaders * packets;

    private static Outcome OfTcp(in Flow flow)
    {
        bool reset = flow.Has(FlowFields.ReplyTcpFlags) && (flow.ReplyTcpFlags & ~TcpBits.Ack) == TcpBits.Rst;

        // A handshake that its initiator left half open is no answer either: that is a SYN flood or a SYN scan. But some
        // exporters give only the first packet's flags, so data that went with replies counts for more than the flags.
        if (flow.SamplingRate <= 1 && flow.ShowsOnlySyn())
        {
            bool exchanged = !reset && flow.Packets > 1 && flow.ReplyPackets > 0
                && (flow.SentData() || !AreHeaders(flow.ReplyPackets, flow.ReplyBytes));
            return exchanged ? Outcome.Answered : Outcome.Unanswered;
        }

        if (reset && flow.Packets <= MostTries)
            return Outcome.Unanswered;
        if (flow.HasReplies())
            return WasRefused(flow) ? Outcome.Unanswered : Outcome.Answered;
        if (flow.SamplingRate > 1)
            return (flow.TcpFlags & TcpBits.Ack) != 0 ? Outcome.Answered : Outcome.Unknown;

        // Data after a handshake shows an answer even where the replies take another path.
        if ((flow.TcpFlags & (TcpBits.Psh | TcpBits.Ack)) == (TcpBits.Psh | TcpBits.Ack)
            || (flow.TcpFlags == TcpBits.None && flow.SentData()))
            return Outcome.Answered;
        if ((flow.Known & FlowSides.Replied) != 0)
            return Outcome.Unanswered;
        if (flow.TcpFlags != TcpBits.None)
            return (flow.TcpFlags & TcpBits.Ack) == 0 ? Outcome.Unanswered : Outcome.Answered;
        return Outcome.Unknown;
    }

    // Without the responder's own flags, a refusal is one bare header in return for each probe, and a handshake left half
    // open is nothing but headers in return for one. The flags may be those of both sides.
    private static bool WasRefused(in Flow flow)
    {
        const int LargestBareReset = 74;
        TcpBits flags = flow.TcpFlags;
        bool conversed = (flags & (TcpBits.Psh | TcpBits.Fin)) != 0 && (flags & TcpBits.Ack) != 0
            && (flags & (TcpBits.Syn | TcpBits.Rst)) != TcpBits.Rst;
        return !flow.Has(FlowFields.ReplyTcpFlags) && !conversed && !flow.SentData()
            && flow.Packets is > 0 and <= MostTries && (flow.ReplyPackets <= flow.Packets || flow.Packets == 1)
            && flow.ReplyBytes <= LargestBareReset * flow.ReplyPackets;
    }
}
