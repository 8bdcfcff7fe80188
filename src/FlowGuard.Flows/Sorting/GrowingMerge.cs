namespace FlowGuard.Flows.Sorting;

/// <summary>
/// A merge that one thread takes flows from while another still adds runs. It guesses, from how far the input has been out of
/// order, which flows no later run will precede. Where a guess proves wrong, the merge begins again once it has all the runs.
/// </summary>
internal sealed class GrowingMerge
{
    // The next run may reach back further than any so far, as where a log has ever longer connections.
    private const int DisorderMargin = 2;

    // These are guarded by _gate.
    private readonly object _gate = new();
    private readonly List<SortedRun> _runs = [];
    private long _latest, _disorder, _horizon;
    private InputExtent _extent;
    private bool _isClosed;

    // These are the taker's.
    private RunMerge _merge = new();
    private int _admitted;
    private long _lastTaken = long.MinValue;

    /// <summary>Adds the next run of the input, which the coverage includes.</summary>
    public void Add(SortedRun run, Coverage coverage)
    {
        lock (_gate)
        {
            _runs.Add(run);
            _disorder = Math.Max(_disorder, _latest - run.FirstStart);
            _latest = Math.Max(_latest, run.LastStart);
            _horizon = Math.Min(run.FirstStart, _latest - (DisorderMargin * _disorder));
            if (_horizon > coverage.First)
                _extent = new InputExtent(coverage.First, coverage.ActiveSpan());
            Monitor.Pulse(_gate);
        }
    }

    /// <summary>Ends <see cref="FillEarly"/>.</summary>
    public void Close()
    {
        lock (_gate)
        {
            _isClosed = true;
            Monitor.Pulse(_gate);
        }
    }

    /// <summary>
    /// Waits for flows that are probably the next in order and start before a limit, writes them, and returns how many.
    /// Returns 0 once the merge is closed or a guess has proved wrong.
    /// </summary>
    public int FillEarly(Span<Flow> batch, Func<InputExtent, long> limit)
    {
        for (bool isDrained = false; ; isDrained = true)
        {
            long before;
            lock (_gate)
            {
                while (isDrained && !_isClosed && _admitted == _runs.Count)
                    Monitor.Wait(_gate);
                if (_isClosed || !TryAdmitRuns())
                    return 0;
                before = Math.Min(_horizon, limit(_extent));
            }

            if (_merge.Fill(batch, before) is > 0 and var count)
            {
                _lastTaken = batch[count - 1].Start;
                return count;
            }
        }
    }

    /// <summary>Prepares for <see cref="Fill"/>. False where it begins again, after a wrong guess.</summary>
    public bool TryResume()
    {
        if (TryAdmitRuns())
            return true;
        _runs.ForEach(run => run.Rewind());
        (_merge, _admitted, _lastTaken) = (new RunMerge(), 0, long.MinValue);
        TryAdmitRuns();
        return false;
    }

    /// <summary>Writes the next flows of all the runs, and returns how many.</summary>
    public int Fill(Span<Flow> batch) => _merge.Fill(batch, long.MaxValue);

    private bool TryAdmitRuns()
    {
        for (; _admitted < _runs.Count && _runs[_admitted].FirstStart > _lastTaken; _admitted++)
            _merge.Add(_runs[_admitted]);
        return _admitted == _runs.Count;
    }
}
