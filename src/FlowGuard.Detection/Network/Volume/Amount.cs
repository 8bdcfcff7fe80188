using System.Runtime.CompilerServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>What is counted, in the order in which an alert prefers them.</summary>
internal enum Quantity
{
    Flows,
    Packets,
    Bytes,

    /// <summary>Flows that got no answer. They are few, so they show an attack on a prefix that is lost in the total.</summary>
    Unanswered,
}

/// <summary>Traffic in both directions, with sampling undone.</summary>
internal readonly record struct Amount(double Flows, double Packets, double Bytes, double Unanswered)
{
    public double this[Quantity quantity]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => quantity switch
        {
            Quantity.Flows => Flows,
            Quantity.Packets => Packets,
            Quantity.Bytes => Bytes,
            _ => Unanswered,
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Amount operator +(Amount a, Amount b) =>
        new(a.Flows + b.Flows, a.Packets + b.Packets, a.Bytes + b.Bytes, a.Unanswered + b.Unanswered);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Amount operator -(Amount a, Amount b) => a + (b * -1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Amount operator *(Amount a, double factor) =>
        new(a.Flows * factor, a.Packets * factor, a.Bytes * factor, a.Unanswered * factor);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Amount Of(in Flow flow) => new Amount(
        flow.Continued ? 0 : 1,
        (double)flow.Packets + flow.ReplyPackets,
        (double)flow.Bytes + flow.ReplyBytes,
        IsUnanswered(flow) ? 1 : 0) * flow.Scale();

    public static string Unit(Quantity quantity) => quantity switch
    {
        Quantity.Flows => "flows",
        Quantity.Packets => "packets",
        Quantity.Bytes => "bytes",
        _ => "unanswered flows",
    };

    /// <summary>Such as "1,200 flows" or "3.5 MB".</summary>
    public static string InWords(Quantity quantity, double value) =>
        quantity == Quantity.Bytes ? Words.Bytes(value) : Words.Count(value, Unit(quantity)[..^1]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool AnyAbove(Amount other) =>
        Flows > other.Flows || Packets > other.Packets || Bytes > other.Bytes || Unanswered > other.Unanswered;

    /// <summary>Saves this amount, or returns the saved one.</summary>
    public Amount Pass(Archive archive) =>
        new(archive.Pass(Flows), archive.Pass(Packets), archive.Pass(Bytes), archive.Pass(Unanswered));

    // Nobody answers a multicast stream, and TCP carries no data without an answer, whether or not the feed shows it.
    // Among samples, where answers are seldom seen, a bare SYN stands for an attempt.
    private static bool IsUnanswered(in Flow flow)
    {
        const double LargestBareSegment = 120;
        bool tcp = flow.Protocol == IpProtocol.Tcp;
        return flow.Result() switch
        {
            Outcome.Unanswered => !flow.Destination.IsMulticast && !(tcp && flow.Bytes > LargestBareSegment * flow.Packets),
            Outcome.Unknown => tcp && flow.TcpFlags == TcpBits.Syn,
            _ => false,
        };
    }
}
