using FlowGuard.Detection;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Findings;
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

    private const int MostNotices = 50, MostLookedUp = 30;

    // With steps of 10 s, the live page's charts reach back nearly six days, so that a weekend is there on Monday.
    private const int WidestLiveColumn = 48;

    private readonly Lock _lock = new();
    private readonly Engine _engine;
    private readonly History _history;
    private readonly IncidentLog _incidents = new(MostIncidents);
    private readonly List<string> _notices = [];
    private readonly EngineQuestions _questions = new();
    private readonly HostRecorder? _hosts;
    private readonly bool _live;
    private List<BaselineSection> _baseline = [];
    private string? _caveat;
    private double _learning;
    private (long Time, bool WasLearning) _refreshed;

    public Recorder(Engine engine, bool live, bool recordsHosts = true)
    {
        _hosts = recordsHosts ? engine.Hosts.Record(live ? RecordingLimits.Live : RecordingLimits.Report) : null;
        (_engine, _live, _learning) = (engine, live, engine.LearningProgress);
        _history = new History(engine.StepLength, live ? WidestLiveColumn : long.MaxValue);
        engine.StepClosed += OnStep;
        _caveat = engine.BaselineCaveat;
    }

    /// <summary>For the engine's thread. A service's incidents are in its history, so only their hosts are followed.</summary>
    public void Add(IncidentEvent change)
    {
        foreach (Address host in HostViews.Parties(change.Findings[0]))
            _hosts?.Follow(host, HostRecorder.InIncident + (int)change.Severity);
        if (_live)
            return;
        lock (_lock)
            _incidents.Add(change);
    }

    public void Note(string message)
    {
        lock (_lock)
        {
            // A replay's verdict is as thin as the baseline was when judging began.
            if (message == _engine.BaselineCaveat)
                _caveat = message;
            _notices.Remove(message);
            _notices.Add(message);
            if (_notices.Count > MostNotices)
                _notices.RemoveAt(0);
        }
    }

    /// <summary>Reads the baseline, which takes too long to do at every step. For the engine's thread.</summary>
    public void ReadBaseline() => Volatile.Write(ref _baseline, _engine.Describe());

    /// <summary>
    /// Reads what changes without an event: the baseline, and the open incidents, which a restart may have brought back.
    /// It does so once a minute of the wall clock, and as soon as learning has ended.
    /// </summary>
    public void Refresh(long now)
    {
        _questions.Answer();
        if (now - _refreshed.Time < EventTime.Minute && _refreshed.WasLearning == _engine.IsLearning)
            return;
        _refreshed = (now, _engine.IsLearning);
        _caveat = _engine.BaselineCaveat;
        ReadBaseline();
        foreach (IncidentEvent open in _engine.OpenIncidents)
            Add(open);
    }

    /// <summary>For the engine's thread.</summary>
    public HostViews ReadHosts() => HostViews.Read(_engine, Incidents(), isSaved: true);

    /// <summary>The same for any thread, at the next <see cref="Refresh"/>. Null where that is long in coming.</summary>
    public Task<HostViews?> AskForHosts(IReadOnlyList<IncidentEvent> incidents) =>
        _questions.Ask(nameof(AskForHosts), () => HostViews.Read(_engine, incidents, isSaved: false));

    /// <inheritdoc cref="Engine.Judges"/>
    public bool Judges(Address host) => _engine.Judges(host);

    /// <summary>Reports on any host as <see cref="AskForHosts"/> does, and goes on to record what it does.</summary>
    public Task<HostReport?> LookUp(Address host) => _questions.Ask(host, () =>
    {
        _hosts?.Follow(host, HostRecorder.LookedUp);
        return HostViews.ReportOn(host, _engine, [], MostLookedUp) with { RecordedSince = _hosts?.RecentSince ?? 0 };
    });

    /// <summary>Asks in the same way for the hosts that call themselves by the name that a text means.</summary>
    public Task<List<Address>?> AskForNamed(string text, Predicate<string> isMeant) =>
        _questions.Ask((nameof(AskForNamed), text), () => _engine.Hosts.Named(isMeant));

    public Snapshot TakeSnapshot()
    {
        lock (_lock)
        {
            (Column[] columns, Series[] series) = _history.Copy();
            return new Snapshot(
                _engine.StepLength, _learning, columns, series, _incidents.Summarise(), [.. _notices], _baseline, _caveat);
        }
    }

    private IReadOnlyList<IncidentEvent> Incidents()
    {
        lock (_lock)
            return _incidents.Summarise().Worst;
    }

    private void OnStep(long end)
    {
        List<Reading> readings = _engine.Read();
        lock (_lock)
        {
            _history.Add(end, _engine.IsLearning, readings);
            _learning = _engine.LearningProgress;
        }
    }
}
