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

    private readonly LongFlowQueue _waiting = new();
    private readonly List<Flow> _pieces = [];
    private long _arrivals;

    public int Count => _waiting.Count;

    /// <summary>Long flows of which only the start was judged, for want of room.</summary>
    public long Shed { get; private set; }

    /// <summary>Whether a minute is due before a time. One of a flow's first day only, since a duration can be wrong.</summary>
    public bool HasPieceBefore(long time) => _waiting.First is { IsInFirstDay: true } next && next.Due < time;

    /// <summary>The first minute of a flow, which is all of a short one. The rest is kept for <see cref="TakeDue"/>.</summary>
    public Flow Admit(in Flow flow)
    {
        if (flow.Duration <= Piece)
            return flow;
        var whole = new LongFlow { Flow = flow };
        bool goesOn = whole.Take(out Flow first);
        if (_waiting.Count >= Limit)
        {
            Shed++;
            return first;
        }

        whole.Arrival = _arrivals++;
        if (goesOn)
            _waiting.Add(whole);
        return first;
    }

    /// <summary>
    /// The later minutes that start before a step's end, and its late flows by the minute, in order. Valid until the next call.
    /// </summary>
    public ReadOnlySpan<Flow> TakeDue(long end, ReadOnlySpan<Flow> late = default)
    {
        _pieces.Clear();
        _waiting.TakeBefore(end, _pieces);
        if (!late.IsEmpty)
            CatchUp(late, end);
        return CollectionsMarshal.AsSpan(_pieces);
    }

    public void Clear() => _waiting.Clear();

    public void Transfer(Archive archive)
    {
        List<LongFlow> all = [.. _waiting.All.OrderBy(each => each.Arrival)];
        archive.Value(ref _arrivals);
        archive.List(all);
        if (archive.IsLoading)
            all.ForEach(_waiting.Add);
    }

    // Halves the minutes that one flow may give until all fit, so that the longest are cut and the others stay whole.
    private static int MinutesEach(ReadOnlySpan<Flow> late)
    {
        for (int most = MostLateMinutes; ; most /= 2)
        {
            long further = 0;
            foreach (ref readonly Flow flow in late)
                further += flow.Duration > Piece ? Math.Min(most, LongFlow.PiecesOf(flow)) - 1 : 0;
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
        var rest = new LongFlow { Flow = flow };
        for (; most > 0 && (hasEnded || rest.Due < end); most--)
        {
            bool goesOn = rest.Take(out Flow piece);
            _pieces.Add(piece);
            if (!goesOn)
                return;
        }

        if (hasEnded || rest.Due < end || _waiting.Count >= Limit)
        {
            Shed++;
            return;
        }

        rest.Flow.IsLate = false;
        rest.Arrival = _arrivals++;
        _waiting.Add(rest);
    }
}
