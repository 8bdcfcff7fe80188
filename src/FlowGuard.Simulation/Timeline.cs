using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>Something that happens at a time, and makes connections that start then or soon after.</summary>
internal delegate void Activity(Connections connections, long time);

/// <summary>Changes a flow, or returns null to drop it.</summary>
internal delegate Flow? Alteration(Flow flow, Random random);

/// <summary>
/// Runs activities side by side and yields their flows in start order. Each has its own random numbers, so one that is
/// added last, such as an attack, leaves the others as they were.
/// </summary>
internal sealed class Timeline(int seed, long start, long end, bool hasNames)
{
    private const long Slice = 5 * EventTime.Second;
    private readonly Random _seeds = new(seed);
    private readonly List<SimulatedFlow> _pending = [];
    private readonly List<Action<long>> _advances = [];
    private readonly List<(long From, long To, Alteration Change, Random Random)> _alterations = [];

    public long Start => start;

    public long End => end;

    public bool HasNames => hasNames;

    public Random NewRandom() => new(_seeds.Next());

    /// <summary>Adds an activity that happens at random, as a Poisson process.</summary>
    public void AtRandom(double perSecond, Activity activity) => AtRandom(start, end, perSecond, activity);

    public void AtRandom(long from, long to, double perSecond, Activity activity)
    {
        Random random = NewRandom();
        double Gap() => random.Exponential(EventTime.Second / perSecond);
        Add(from, to, Gap(), Gap, activity);
    }

    /// <summary>Adds an activity that happens at <paramref name="from"/>, and then at a fixed interval.</summary>
    public void Every(long from, long to, double seconds, Activity activity) =>
        Add(from, to, 0, () => seconds * EventTime.Second, activity);

    public void Alter(long from, long to, Alteration change) => _alterations.Add((from, to, change, NewRandom()));

    /// <summary>Can be enumerated once.</summary>
    public IEnumerable<SimulatedFlow> Run()
    {
        long[] starts = [];
        int[] order = [];
        List<SimulatedFlow> later = [];
        for (long now = start; now < end;)
        {
            now = Math.Min(end, now + Slice);
            foreach (Action<long> advance in _advances)
                advance(now);
            if (starts.Length < _pending.Count)
                (starts, order) = (new long[_pending.Capacity], new int[_pending.Capacity]);
            int due = 0;
            for (int i = 0; i < _pending.Count; i++)
            {
                if (_pending[i].Flow.Start < now)
                    (starts[due], order[due++]) = (_pending[i].Flow.Start, i);
                else
                    later.Add(_pending[i]);
            }

            Array.Sort(starts, order, 0, due);
            for (int i = 0; i < due; i++)
            {
                if (Altered(_pending[order[i]].Flow) is Flow flow)
                    yield return _pending[order[i]] with { Flow = flow };
            }

            _pending.Clear();
            _pending.AddRange(later);
            later.Clear();
        }
    }

    private void Add(long from, long to, double offset, Func<double> gap, Activity activity)
    {
        var connections = new Connections(NewRandom(), _pending.Add, hasNames);
        _advances.Add(now =>
        {
            for (; offset < Math.Min(now, to) - from; offset += gap())
                activity(connections, from + (long)offset);
        });
    }

    private Flow? Altered(Flow? flow)
    {
        foreach ((long from, long to, Alteration change, Random random) in _alterations)
        {
            if (flow?.Start >= from && flow?.Start < to)
                flow = change(flow.Value, random);
        }

        return flow;
    }
}
