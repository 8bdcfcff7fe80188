using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// The last four hops. Unless its length is set, a hop ends once it has enough flows, so that a window holds about as many
/// by night as by day: it lasts from one minute to twenty.
/// </summary>
internal sealed class SlidingWindow(TimeSpan? length) : IArchived
{
    public const int HopsInWindow = 4;
    private const int EnoughFlows = 64;
    private readonly long _shortestHop = EventTime.From(length ?? TimeSpan.FromMinutes(1)) / HopsInWindow;
    private readonly long _longestHop = EventTime.From(length ?? TimeSpan.FromMinutes(20)) / HopsInWindow;
    private readonly List<Hop> _hops = [];
    private Hop _open = new();
    private FlowCode _previous;

    /// <summary>The finished hops, oldest first.</summary>
    public IReadOnlyList<Hop> Hops => _hops;

    public bool IsFull => _hops.Count == HopsInWindow;

    public long Length => _hops.Sum(hop => hop.Length);

    public long Flows => _hops.Sum(hop => hop.Flows);

    /// <summary>
    /// Takes a step and says whether the window slid. <paramref name="left"/> is what it let go, if that may be learned.
    /// </summary>
    public bool Add(in Step step, out WindowSample? left)
    {
        left = null;
        _open.Add(step, ref _previous);
        if (_open.Length < (_open.Flows >= EnoughFlows ? _shortestHop : _longestHop))
            return false;
        _hops.Add(_open);
        if (_hops.Count > HopsInWindow)
        {
            _open = _hops[0];
            _hops.RemoveAt(0);
            left = _open.Withheld ? null : _open.WindowSample;
            _open.Clear();
        }
        else
        {
            _open = new Hop();
        }

        return true;
    }

    public TransitionCounts Count(IAlphabet alphabet) => WindowSample.Count(_hops.ConvertAll(hop => hop.WindowSample), alphabet);

    public WindowSample Join() => WindowSample.Join(_hops.ConvertAll(hop => hop.WindowSample));

    /// <summary>Empties the window, and returns what may be learned from it, the unfinished hop included.</summary>
    public List<WindowSample> Drain()
    {
        List<WindowSample> stretches =
            [.. _hops.Append(_open).Where(hop => hop is { Withheld: false, Length: > 0 }).Select(hop => hop.WindowSample)];
        Clear();
        return stretches;
    }

    public void Withhold() => _hops.ForEach(hop => hop.Withheld = true);

    public void Clear()
    {
        _hops.Clear();
        _open.Clear();
    }

    public void Transfer(Archive archive)
    {
        if (archive.IsLoading)
            Clear();
        _previous = new FlowCode(archive.Pass(_previous.Bits));
        _open.Transfer(archive);
        int hops = archive.Pass((byte)_hops.Count);
        while (_hops.Count < hops)
            _hops.Add(new Hop());
        _hops.ForEach(hop => hop.Transfer(archive));
    }
}
