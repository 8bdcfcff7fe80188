using FlowGuard.Detection;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Report.Recording;

/// <summary>
/// Keeps a bounded record of an engine's steps, and of the incidents and notices that it is given. Any thread may take a
/// snapshot, which never touches the engine's state and holds up the engine's thread only for a copy.
/// </summary>
internal sealed class Recorder
{
    // An incident takes up to about 10 kB of the page, which is to stay under 5 MB.
    public const int MostIncidents = 300;

    private const int MostNotices = 50;

    // With steps of 10 s, the live page reaches back nearly six days, so that a weekend's incidents are there on Monday.
    private const int WidestLiveColumn = 48;

    private readonly Lock _lock = new();
    private readonly Engine _engine;
    private readonly History _history;
    private readonly IncidentLog _incidents = new(MostIncidents);
    private readonly List<string> _notices = [];
    private readonly bool _live;
    private List<BaselineSection> _baseline = [];
    private string? _caveat;
    private double _learning;
    private (long Time, bool WasLearning) _baselineRead;

    public Recorder(Engine engine, bool live)
    {
        (_engine, _live, _learning) = (engine, live, engine.LearningProgress);
        _history = new History(engine.StepLength, live ? WidestLiveColumn : long.MaxValue);
        engine.StepClosed += OnStep;
        foreach (IncidentEvent resumed in engine.OpenIncidents)
            _incidents.Add(resumed);
    }

    public void Add(IncidentEvent change)
    {
        lock (_lock)
            _incidents.Add(change);
    }

    public void Note(string message)
    {
        lock (_lock)
        {
            _notices.Remove(message);
            _notices.Add(message);
            if (_notices.Count > MostNotices)
                _notices.RemoveAt(0);
        }
    }

    /// <summary>Reads the baseline, which takes too long to do at every step. For the engine's thread.</summary>
    public void ReadBaseline() => Volatile.Write(ref _baseline, _engine.Describe());

    /// <summary>Reads the baseline once a minute of the wall clock, and as soon as learning has ended.</summary>
    public void RefreshBaseline(long now)
    {
        if (now - _baselineRead.Time < EventTime.Minute && _baselineRead.WasLearning == _engine.IsLearning)
            return;
        _baselineRead = (now, _engine.IsLearning);
        ReadBaseline();
    }

    public Snapshot TakeSnapshot()
    {
        lock (_lock)
        {
            (Column[] columns, Series[] series) = _history.Copy();
            return new Snapshot(
                _engine.StepLength, _learning, columns, series, _incidents.Summarise(), [.. _notices], _baseline, _caveat);
        }
    }

    private void OnStep(long end)
    {
        List<Reading> readings = _engine.Read();
        lock (_lock)
        {
            // A replay's verdict is as thin as the baseline was at the first step that it judged.
            if (_live || _learning < 1 || _history.IsEmpty)
                _caveat = _engine.BaselineCaveat;
            long start = _history.Start;
            _history.Add(end, _engine.IsLearning, readings);
            _learning = _engine.LearningProgress;
            if (_live && _history.Start != start)
                _incidents.Forget(before: _history.Start);
        }
    }
}
