using System.Runtime.InteropServices;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// Cuts long flows into minutes with even shares of their packets, and hands each minute out at its own time. So the tests
/// see the same whether or not the exporter cut them. The minutes of a late flow are past, and are handed out at once.
/// </summary>
internal sealed class LongFlowSplitter : IArchived
{
    public const int Limit = 1 << 17;
    public const long Piece = EventTime.Minute;

    // The most minutes that one late flow gives, and that all those of a step do, which take about 50 MB.
    private const int MostLateMinutes = 24 * 60, MostLateMinutesInStep = 1 << 18;

    // A stream puts a late flow in the step that is its allowed lateness before the flow's end.
    private const long EndsSoon = 2 * Piece;

    private readonly PriorityQueue<Remainder, (long Due, long Arrival)> _waiting = new();
    private readonly List<Flow> _pieces = [];
    private long _arrivals;

    public int Count => _waiting.Count;

    /// <summary>Long flows of which only the start was judged, for want of room.</summary>
    public long Shed { get; private set; }

    /// <summary>Whether a minute is due before a time. One of a flow's first day only, since a duration can be wrong.</summary>
    public bool HasPieceBefore(long time) =>
        _waiting.TryPeek(out Remainder? next, out (long Due, long) key) && key.Due < time && next.Minute * Piece < EventTime.Day;

    /// <summary>The first minute of a flow, which is all of a short one. The rest is kept for <see cref="TakeDue"/>.</summary>
    public Flow Admit(in Flow flow)
    {
        if (flow.Duration <= Piece)
            return flow;
        if (_waiting.Count < Limit)
            Wait(new Remainder { Flow = flow, Arrival = _arrivals++ }, after: 0);
        else
            Shed++;
        return PieceOf(flow, 0);
    }

    /// <summary>
    /// The later minutes that start before a step's end, and its late flows by the minute, in order. Valid until the next call.
    /// </summary>
    public ReadOnlySpan<Flow> TakeDue(long end, ReadOnlySpan<Flow> late = default)
    {
        _pieces.Clear();
        while (_waiting.TryPeek(out Remainder? next, out (long Due, long) key) && key.Due < end)
        {
            _waiting.Dequeue();
            _pieces.Add(PieceOf(next.Flow, next.Minute));
            Wait(next, after: next.Minute);
        }

        if (!late.IsEmpty)
            CatchUp(late, end);
        return CollectionsMarshal.AsSpan(_pieces);
    }

    public void Clear() => _waiting.Clear();

    public void Transfer(Archive archive)
    {
        List<Remainder> all = [.. _waiting.UnorderedItems.Select(item => item.Element).OrderBy(each => each.Arrival)];
        archive.Value(ref _arrivals);
        archive.List(all);
        if (archive.IsLoading)
            all.ForEach(Enqueue);
    }

    private static long MinutesOf(in Flow flow) => ((flow.Duration - 1) / Piece) + 1;

    // A record without packet counts is taken to have had a packet in every minute.
    private static long PacketsOf(in Flow flow) =>
        Math.Max(flow.Packets, flow.ReplyPackets) is > 0 and var packets ? packets : MinutesOf(flow);

    private static Flow PieceOf(in Flow flow, long minute)
    {
        long packets = PacketsOf(flow);
        (long before, long after) = (SentBy(flow, minute), SentBy(flow, minute + 1));
        bool later = minute > 0;
        return flow with
        {
            Start = flow.Start + (minute * Piece),
            Duration = Math.Min(Piece, flow.Duration - (minute * Piece)),
            Packets = Share(flow.Packets),
            Bytes = Share(flow.Bytes),
            ReplyPackets = Share(flow.ReplyPackets),
            ReplyBytes = Share(flow.ReplyBytes),
            Continued = flow.Continued || later,
        };

        long Share(long total) =>
            (long)(Math.Ceiling((double)total * after / packets) - Math.Ceiling((double)total * before / packets));
    }

    // The first packet starts the flow and the last one ends it, with the others evenly between.
    private static long SentBy(in Flow flow, long minute) => minute <= 0 ? 0
        : minute >= MinutesOf(flow) ? PacketsOf(flow)
        : Math.Max(1, (long)Math.Ceiling((double)(PacketsOf(flow) - 1) * minute * Piece / flow.Duration));

    // The next minute with a packet.
    private static long? MinuteAfter(in Flow flow, long minute)
    {
        long sent = SentBy(flow, minute + 1), packets = PacketsOf(flow);
        return sent >= packets ? null
            : Math.Clamp((long)((double)sent / (packets - 1) * flow.Duration / Piece), minute + 1, MinutesOf(flow) - 1);
    }

    // Halves the minutes that one flow may give until all fit, so that the longest are cut and the others stay whole.
    private static int MinutesEach(ReadOnlySpan<Flow> late)
    {
        for (int most = MostLateMinutes; ; most /= 2)
        {
            long further = 0;
            foreach (ref readonly Flow flow in late)
                further += flow.Duration > Piece ? Math.Min(most, Math.Min(MinutesOf(flow), PacketsOf(flow))) - 1 : 0;
            if (further <= MostLateMinutesInStep)
                return most;
        }
    }

    private void CatchUp(ReadOnlySpan<Flow> late, long end)
    {
        int most = MinutesEach(late);
        foreach (ref readonly Flow flow in late)
        {
            if (flow.Duration <= Piece)
                _pieces.Add(flow);
            else
                CatchUp(flow, end, most);
        }

        _pieces.Sort();
    }

    private void CatchUp(in Flow flow, long end, int most)
    {
        bool hasEnded = flow.Duration <= end + EndsSoon - flow.Start;
        for (long? next = 0; next is { } minute; next = MinuteAfter(flow, minute))
        {
            bool isDue = hasEnded || flow.Start + (minute * Piece) < end;
            if (isDue && most-- > 0)
            {
                _pieces.Add(PieceOf(flow, minute));
                continue;
            }

            if (isDue || _waiting.Count >= Limit)
                Shed++;
            else
                Enqueue(new Remainder { Flow = flow with { IsLate = false }, Arrival = _arrivals++, Minute = minute });
            return;
        }
    }

    private void Wait(Remainder remainder, long after)
    {
        if (MinuteAfter(remainder.Flow, after) is not { } minute)
            return;
        remainder.Minute = minute;
        Enqueue(remainder);
    }

    private void Enqueue(Remainder remainder) =>
        _waiting.Enqueue(remainder, (remainder.Flow.Start + (remainder.Minute * Piece), remainder.Arrival));

    private sealed class Remainder : IArchived
    {
        public Flow Flow;
        public long Arrival, Minute;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Flow);
            archive.Value(ref Arrival);
            archive.Value(ref Minute);
        }
    }
}
