using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Sorting;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

/// <summary>
/// Feeds an engine while its input is still being read. What the engine reports is held back, and the engine is kept only if the
/// rest of the input has no earlier flow. So the alerts are always those of the sorted input.
/// </summary>
internal sealed class HeadStart : IDisposable
{
    // With this many events and notices held, the rest waits for the end of the input.
    private const int MostHeld = 10_000;

    private readonly SortedFlows _flows;
    private readonly Task _feeding;
    private readonly List<(IncidentEvent? Change, string? Notice)> _held = [];
    private Engine? _engine;

    /// <param name="flows">The flows, before any are read.</param>
    /// <param name="limit">The time before which flows may be fed, given what has been read.</param>
    /// <param name="create">Makes the engine, given the time that the input covers so far.</param>
    public HeadStart(SortedFlows flows, Func<InputExtent, long> limit, Func<long, Engine> create)
    {
        _flows = flows;

        // One core would gain nothing, and lose where the input is out of order.
        _feeding = Environment.ProcessorCount == 1
            ? Task.CompletedTask
            : Task.Factory.StartNew(() => Feed(limit, create), TaskCreationOptions.LongRunning);
    }

    /// <summary>For when reading has ended: the engine that has had the flows taken so far, or null where none are.</summary>
    public Engine? Finish()
    {
        _feeding.GetAwaiter().GetResult();
        if (!_flows.TryResume())
        {
            _held.Clear();
            _engine = null;
        }

        _engine?.IncidentChanged -= Hold;
        _engine?.Noticed -= Hold;
        return _engine;
    }

    /// <summary>Says the notices that were held back, and passes on the events.</summary>
    public void Release(Action<IncidentEvent>? changed = null)
    {
        foreach ((IncidentEvent? change, string? notice) in _held)
        {
            if (change is null)
                Screen.Say(notice!);
            else
                changed?.Invoke(change);
        }

        _held.Clear();
    }

    public void Dispose()
    {
        _flows.EndEarlyFlows();
        Task.WaitAny(_feeding);
    }

    private void Feed(Func<InputExtent, long> limit, Func<long, Engine> create)
    {
        InputExtent extent = default;
        Func<InputExtent, long> noteAndLimit = read => limit(extent = read);
        Span<Flow> Next() => _held.Count < MostHeld ? _flows.NextEarly(noteAndLimit) : [];
        if (Next() is not { IsEmpty: false } first)
            return;
        _engine = create(extent.ActiveSpan);
        _engine.IncidentChanged += Hold;
        _engine.Noticed += Hold;
        _engine.Replay(first);
        _engine.Replay(Next);
    }

    private void Hold(IncidentEvent change) => _held.Add((change, null));

    private void Hold(string notice) => _held.Add((null, notice));
}
