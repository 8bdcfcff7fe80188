using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// A flow that is given a minute at a time. Its first packet starts it and its last one ends it, with the others evenly between,
/// and a minute without a packet is passed over.
/// </summary>
internal sealed class LongFlow : IArchived
{
    private const long Piece = LongFlowSplitter.Piece;

    public Flow Flow;

    /// <summary>Its number, which orders those that are due at one time.</summary>
    public long Arrival;

    private long _minute;

    /// <summary>When its next minute starts.</summary>
    public long Due => Flow.Start + (_minute * Piece);

    public bool IsInFirstDay => _minute * Piece < EventTime.Day;

    /// <summary>The most minutes that a flow gives.</summary>
    public static long PiecesOf(in Flow flow) => Math.Min(MinutesOf(flow), PacketsOf(flow));

    /// <summary>Gives the next minute, and returns whether there are more.</summary>
    public bool Take(out Flow piece)
    {
        long minutes = MinutesOf(Flow), packets = PacketsOf(Flow);

        // The packets that were sent before this minute, and by its end.
        Vector128<double> evenly =
            Ceiling((double)(packets - 1) * Vector128.Create((double)_minute, _minute + 1) * Piece / Flow.Duration);
        long before = _minute == 0 ? 0 : Math.Max(1, (long)evenly[0]);
        long after = _minute + 1 >= minutes ? packets : Math.Max(1, (long)evenly[1]);
        Vector128<double> sent = Vector128.Create((double)before, after);
        piece = Flow;
        piece.Start = Due;
        piece.Duration = Math.Min(Piece, Flow.Duration - (_minute * Piece));
        piece.Packets = Share(Flow.Packets, sent, packets);
        piece.Bytes = Share(Flow.Bytes, sent, packets);
        piece.ReplyPackets = Share(Flow.ReplyPackets, sent, packets);
        piece.ReplyBytes = Share(Flow.ReplyBytes, sent, packets);
        piece.Marks |= _minute > 0 ? FlowMarks.Continued : 0;
        if (after >= packets)
            return false;
        _minute = Math.Clamp((long)((double)after / (packets - 1) * Flow.Duration / Piece), _minute + 1, minutes - 1);
        return true;
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref Flow);
        archive.Value(ref Arrival);
        archive.Value(ref _minute);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long MinutesOf(in Flow flow) => ((flow.Duration - 1) / Piece) + 1;

    // A record without packet counts is taken to have had a packet in every minute.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long PacketsOf(in Flow flow) =>
        Math.Max(flow.Packets, flow.ReplyPackets) is > 0 and var packets ? packets : MinutesOf(flow);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long Share(long total, Vector128<double> sent, double packets)
    {
        Vector128<double> shares = Ceiling((double)total * sent / packets);
        return (long)(shares[1] - shares[0]);
    }

    // A native build uses the instruction only where it is asked for by name.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<double> Ceiling(Vector128<double> values) =>
        Sse41.IsSupported ? Sse41.Ceiling(values) : Vector128.Ceiling(values);
}
