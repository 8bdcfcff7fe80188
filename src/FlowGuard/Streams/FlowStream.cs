using FlowGuard.Checkpoints;
using FlowGuard.Detection;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Flows;
using FlowGuard.Report.Recording;
using FlowGuard.Service;

namespace FlowGuard.Streams;

/// <summary>One engine with its clock, its undelivered alerts and its checkpoints. One thread uses it at a time.</summary>
internal sealed class FlowStream
{
    private const int LastAttempts = 3;
    private const long ReportEvery = EventTime.Second / 2;
    private const long ProgressEvery = 10 * EventTime.Second;

    private readonly ServiceContext _service;
    private readonly IStreamSource _source;
    private readonly CheckpointSeries _checkpoints;
    private readonly Outbox _outbox;
    private readonly FeedWatch _watch;
    private readonly int? _partition;
    private readonly string _label;
    private readonly ulong _model;
    private readonly Engine _engine;
    private readonly Recorder _recorder;
    private DetectionOptions _rules;
    private SuppressionRules _maintenance;
    private (long Flows, long Clock, long Position) _saved;
    private long _reportedAt, _progressAt, _events;
    private int _progress = -1;
    private bool _delivered, _homeLogged;

    public FlowStream(
        ServiceContext service, IStreamSource source, CheckpointSeries checkpoints, int? partition, FeedTiming timing)
    {
        (_service, _source, _checkpoints, _partition) = (service, source, checkpoints, partition);
        _label = partition is null ? "all" : $"partition {partition}";
        _rules = service.Rules.Current;
        _maintenance = new SuppressionRules(_rules);
        _outbox = new Outbox(service.Couriers, partition);
        ServiceSettings settings = service.Settings.Service;
        _watch = new FeedWatch(EventTime.From(settings.SilentAfter ?? timing.SilentAfter), Announce);
        Checkpoint? saved = checkpoints.Latest;
        _model = service.Model?.Digest ?? saved?.Model ?? 0;
        DetectionOptions options = service.Settings.Detection;
        Engine? resumed = saved is null ? null : Attach(Engine.Load(new MemoryStream(saved.Engine), options, checkpoints.Place));
        _engine = saved?.Model == _model ? resumed! : Attach(service.Model?.Open(options) ?? new Engine(options));
        _recorder = new Recorder(_engine, live: true);
        long lateness = Math.Max(timing.Delay, EventTime.From(settings.Lateness));
        Clock = new StreamClock(_engine, lateness, EventTime.From(timing.SilentAfter), Notice);
        if (saved is null)
            return;

        using var reader = new BinaryReader(new MemoryStream(saved.Stream));
        source.Load(reader);
        Clock.Load(reader);
        _watch.Load(reader);
        _outbox.Load(reader);
        service.Log.Resumed(_label, checkpoints.Place);
        if (_engine != resumed)
        {
            Notice("The model has changed, and replaces the saved baseline.");
            resumed!.Finish();
        }
    }

    public StreamClock Clock { get; }

    public long StepLength => _engine.StepLength;

    /// <summary>Whether so many alerts wait for an output that no more flows should be read.</summary>
    public bool IsBlocked => _outbox.Count >= _service.Settings.Alerts.QueueLimit;

    /// <summary>Stores the starting point, so that every later checkpoint has one to fall back on.</summary>
    public void Start() => TrySave();

    /// <summary>
    /// Does whatever is due: new rules, the dead-feed notice, a checkpoint, metrics. Called many times a second.
    /// </summary>
    public void Tend(long now)
    {
        _service.Status.Beat();
        if (_rules != _service.Rules.Current)
        {
            _engine.UpdateRules(_rules = _service.Rules.Current);
            _maintenance = new SuppressionRules(_rules);
        }

        if (!_homeLogged && _engine.Home?.ToString() is { } home)
        {
            _homeLogged = true;
            _service.Log.Home(_label, home);
        }

        _watch.Check(Clock.Flows, Clock.Time, now, excused: IsBlocked || _maintenance.InMaintenance(now));
        _delivered |= _outbox.Sweep();
        _service.StopIfOutputIsLost(IsBlocked);
        if (_checkpoints.IsDue(now, urgent: _outbox.HasNew || _delivered) && HasChanged)
            TrySave();
        if (now - _reportedAt >= ReportEvery)
            Report(now);
    }

    /// <summary>Checkpoints, and delivers alerts until none is left or patience ends. The rest stay in the checkpoint.</summary>
    /// <exception cref="IOException">The checkpoint could not be stored.</exception>
    public void Drain(CancellationToken patience)
    {
        try
        {
            if (HasChanged)
                SaveLast(patience);
        }
        finally
        {
            while (_outbox.HasHope && !patience.WaitHandle.WaitOne(10))
                _delivered |= _outbox.Sweep();
        }

        _delivered |= _outbox.Sweep();
        if (_delivered)
            SaveLast(patience);
        if (_outbox.Count > 0)
            _service.Log.AlertsKept(_label, _outbox.Count);
        if (_engine.IsLearning)
            _service.Log.Learning(_label, (int)(100 * _engine.LearningProgress));
        _service.Log.StreamStopped(_label, Clock.Flows, _events);
    }

    /// <summary>Ends the stream in this process, without a checkpoint.</summary>
    public void Abandon()
    {
        _outbox.Recall();
        _service.Status.Streams.TryRemove(_partition ?? -1, out _);
        _service.Status.Report($"checkpoint of {_label}", null);
    }

    private bool HasChanged => _outbox.HasNew || _delivered || _saved != Mark;

    private (long, long, long) Mark => (Clock.Flows, _engine.Clock, _source.Position);

    private Engine Attach(Engine engine)
    {
        engine.IncidentChanged += Announce;
        engine.Noticed += Notice;
        engine.UpdateRules(_rules);
        return engine;
    }

    private void Announce(IncidentEvent incident)
    {
        _events++;
        _outbox.Add(incident);
        _recorder.Add(incident);
        _service.Log.Incident(_label, incident.Phase, incident.IncidentId, incident.Message);
    }

    private void Notice(string message)
    {
        _recorder.Note(message);
        _service.Log.Notice(_label, message);
    }

    private bool TrySave()
    {
        try
        {
            Save();
            return true;
        }
        catch (IOException e)
        {
            _service.Log.CheckpointFailed(_label, e.Message);
            _service.Status.Report($"checkpoint of {_label}", e.Message);
            return false;
        }
    }

    private void SaveLast(CancellationToken patience)
    {
        for (int attempt = 1; attempt < LastAttempts && !patience.IsCancellationRequested; attempt++)
        {
            if (TrySave())
                return;
        }

        Save();
    }

    // Alerts leave even where the checkpoint fails: a full disk must not hide an attack.
    private void Save()
    {
        try
        {
            using MemoryStream stream = new(), engine = new();
            var writer = new BinaryWriter(stream);
            _source.Save(writer);
            Clock.Save(writer);
            _watch.Save(writer);
            _outbox.Save(writer);
            _checkpoints.Append(() =>
            {
                _engine.SaveState(engine);
                return new Checkpoint(_model, stream.ToArray(), engine.ToArray());
            });
            (_saved, _delivered) = (Mark, false);
            _source.Saved();
            _service.Status.Report($"checkpoint of {_label}", null);
        }
        finally
        {
            _outbox.Dispatch();
        }
    }

    private void Report(long now)
    {
        _reportedAt = now;
        List<Reading> readings = _engine.Read();
        Clock.Read(readings);
        _source.Read(readings);
        _checkpoints.Read(readings);
        readings.Add(new(ReadingKind.Count, "incident_events", _events));
        readings.Add(new(ReadingKind.Table, "undelivered_alerts", _outbox.Count, High: _service.Settings.Alerts.QueueLimit));
        _recorder.Refresh(now);
        _service.Status.Streams[_partition ?? -1] =
            new(_engine.LearningProgress, _engine.Clock, _source.Lag, _watch.IsSilent, readings, _recorder);

        int percent = (int)(100 * _engine.LearningProgress);
        if (_engine.IsLearning && percent / 5 != _progress && now - _progressAt >= ProgressEvery)
        {
            (_progress, _progressAt) = (percent / 5, now);
            _service.Log.Learning(_label, percent);
        }
    }
}
