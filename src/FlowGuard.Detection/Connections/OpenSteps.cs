using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Sorting;

namespace FlowGuard.Detection.Connections;

/// <summary>The flows of the steps that have not been closed, earliest step first.</summary>
internal sealed class OpenSteps(long stepLength) : IArchived
{
    /// <summary>The version of what <see cref="Transfer"/> saves.</summary>
    public const int Version = 2;

    /// <summary>About 200 MB of flows. Past it, the earliest step is closed ahead of time.</summary>
    public const int FlowLimit = 2_000_000;

    private const int StepLimit = 20_000;
    private readonly List<OpenStep> _steps = [];
    private readonly RunSorter _sorter = new();
    private OpenStep? _latestUsed, _spare;

    public IReadOnlyList<OpenStep> Steps => _steps;

    public int FlowCount { get; private set; }

    public bool IsFull => FlowCount >= FlowLimit || _steps.Count >= StepLimit;

    /// <summary>Adds a flow to the step of a time.</summary>
    public void Add(in Flow flow, long time)
    {
        if (_latestUsed is null || (ulong)(time - _latestUsed.Start) >= (ulong)stepLength)
            _latestUsed = Find(time - (time % stepLength));
        _latestUsed.Add(flow);
        FlowCount++;
    }

    /// <summary>Makes room in the next new step at once, since growing to a large one leaves as much again as garbage.</summary>
    public void Reserve(int flows) => (_spare ??= new OpenStep(_sorter)).Reserve(Math.Min(flows, FlowLimit));

    /// <summary>Removes the earliest step. Its flows are valid until the next <see cref="Add"/>.</summary>
    public OpenStep TakeEarliest()
    {
        _spare = _steps[0];
        _steps.RemoveAt(0);
        _latestUsed = null;
        FlowCount -= _spare.Count;
        return _spare;
    }

    public void Transfer(Archive archive)
    {
        int steps = archive.Pass(_steps.Count);
        for (int index = 0; index < steps; index++)
        {
            OpenStep? step = archive.IsLoading ? null : _steps[index];

            // Version 1 counted a step's late flows here, whose starts it had moved into the step.
            long start = archive.Version == 1 ? archive.Pass(0) : archive.Pass(step?.Start ?? 0);
            int count = archive.Pass(step?.Count ?? 0);
            Span<Flow> flows = step is null ? [] : step.InOrder().Span;
            for (int i = 0; i < count; i++)
            {
                Flow flow = archive.Pass(archive.IsLoading ? default : flows[i]);
                if (archive.IsLoading)
                    Add(flow, archive.Version == 1 ? flow.Start : start);
            }
        }
    }

    private OpenStep Find(long start)
    {
        int index = _steps.Count;
        while (index > 0 && _steps[index - 1].Start >= start)
        {
            if (_steps[--index].Start == start)
                return _steps[index];
        }

        OpenStep step = _spare ?? new OpenStep(_sorter);
        _spare = null;
        step.Reset(start);
        _steps.Insert(index, step);
        return step;
    }
}

/// <summary>The flows that have arrived for one step.</summary>
internal sealed class OpenStep(RunSorter sorter)
{
    private Flow[] _flows = new Flow[4];
    private bool _sorted;

    public long Start { get; private set; }

    public int Count { get; private set; }

    public int Late { get; private set; }

    public void Reset(long start) => (Start, Count, Late, _sorted) = (start, 0, 0, true);

    /// <summary>Only for a step whose flows are no longer needed.</summary>
    public void Reserve(int flows)
    {
        if (_flows.Length < flows)
            _flows = GC.AllocateUninitializedArray<Flow>(flows + (flows / 4));
    }

    public void Add(in Flow flow)
    {
        if (_sorted && Count > 0 && Flow.Compare(_flows[Count - 1], flow) > 0)
            _sorted = false;
        if (Count == _flows.Length)
            Array.Resize(ref _flows, 2 * Count);
        _flows[Count++] = flow;
        Late += flow.IsLate ? 1 : 0;
    }

    public Memory<Flow> InOrder()
    {
        Memory<Flow> flows = _flows.AsMemory(0, Count);
        if (!_sorted)
            sorter.Sort(flows.Span);
        _sorted = true;
        return flows;
    }
}
