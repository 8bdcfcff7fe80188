using FlowGuard.Checkpoints;
using FlowGuard.Detection;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Report.Recording;
using FlowGuard.Service;
using FlowGuard.Streams.Exporters;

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
    private readonly SilenceMonitor _silence;
    private readonly int? _partition;
    private readonly string _label;
    private readonly ulong _model;
    private readonly Engine _engine;
    private readonly Recorder _recorder;
    private DetectionOptions _rules;
    private SuppressionRules _maintenance;
    private (long Flows, long Clock, long Position)? _saved = (0, 0, 0);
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
        _outbox = new Outbox(service, partition);
        ServiceSettings settings = service.Settings.Service;
        _silence = new SilenceMonitor(EventTime.From(settings.SilentAfter ?? timing.SilentAfter), AnnounceSilence);
        Checkpoint? saved = checkpoints.Latest;
        _model = service.Model?.Digest ?? saved?.Model ?? 0;
        DetectionOptions options = service.Settings.Detection;
        Engine? resumed = saved is null ? null : Attach(Engine.Load(new MemoryStream(saved.Engine), options, checkpoints.Place));
        _engine = saved?.Model == _model ? resumed! : Attach(service.Model?.Open(options) ?? new Engine(options));
        _recorder = new Recorder(_engine, live: true);
        long lateness = Math.Max(timing.Delay, EventTime.From(settings.Lateness));
        var steps = new StepBuffer(_engine, settings.CheckpointFlows);
        Clock = new StreamClock(steps, lateness, EventTime.From(timing.SilentAfter), Notice);
        if (saved is null)
            return;

        Load(saved.Stream);
        service.Log.Resumed(_label, checkpoints.Place);
        if (_outbox.Refused.Length is > 0 and int refused && service.TakeResendRequest(checkpoints.Name))
        {
            service.Log.Resending(_label, refused);
            _outbox.ResendRefused();
        }

        if (_engine != resumed)
        {
            Notice("The model has changed, and replaces the saved baseline.");
            resumed!.Finish();
        }
    }

    public StreamClock Clock { get; }

    /// <summary>Whether so many alerts wait for an output that no more flows should be read.</summary>
    public bool IsBlocked => _outbox.Count >= _service.Settings.Alerts.QueueLimit;

    /// <summary>Stores the starting point, so that every later checkpoint has one to fall back on.</summary>
    /// <exception cref="IOException">The brokers' access rules deny the write.</exception>
    public void Start()
    {
        BeginSave();
        TryEndSave();
    }

    /// <summary>
    /// Does whatever is due: new rules, the dead-feed notice, a checkpoint, metrics. Called many times a second.
    /// </summary>
    public void Maintain(long now)
    {
        _service.Status.Heartbeat();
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

        _silence.Check(Clock.Flows, Clock.Time, now, ExpectsSilence(now));
        CheckExporters(now);
        _delivered |= _outbox.RemoveFinished();
        _service.StopIfOutputIsLost(IsBlocked);
        if (_checkpoints.CanEnd)
            TryEndSave();
        if (_checkpoints.IsDue(now, urgent: _outbox.HasNew || _delivered) && HasChanged)
            BeginSave();
        if (now - _reportedAt >= ReportEvery)
            Report(now);
    }

    /// <summary>Part of <see cref="Maintain"/>, for a source whose event time can move far between two calls of that.</summary>
    public void CheckExporters(long now)
    {
        if (_source.Exporters.IsDue(Clock.Time, now))
            _source.Exporters.Check(Clock.Time, now, ExpectsSilence(now), AnnounceSilence);
    }

    /// <summary>Checkpoints, and delivers alerts until none is left or time is up. The rest stay in the checkpoint.</summary>
    /// <exception cref="IOException">The checkpoint could not be stored.</exception>
    public void Drain(CancellationToken timeout)
    {
        try
        {
            if (_checkpoints.IsStoring)
                TryEndSave();
            if (HasChanged)
                SaveLast(timeout);
        }
        finally
        {
            while (_outbox.HasDeliverable && !timeout.WaitHandle.WaitOne(10))
                _delivered |= _outbox.RemoveFinished();
        }

        _delivered |= _outbox.RemoveFinished();
        if (_delivered)
            SaveLast(timeout);
        if (_outbox.Count > 0)
            _service.Log.AlertsKept(_label, _outbox.Count);
        if (_outbox.Refused.Length > 0)
            _service.Log.RefusedAlertsKept(_label, _outbox.Refused.Length);
        if (_engine.IsLearning)
            _service.Log.Learning(_label, (int)(100 * _engine.LearningProgress));
        _service.Log.StreamStopped(_label, Clock.Flows, _events);
    }

    /// <summary>Ends the stream in this process, without another checkpoint.</summary>
    public void Abandon()
    {
        _outbox.Cancel();
        if (_checkpoints.IsStoring)
            TryEndSave();
        _service.Status.Streams.TryRemove(_partition ?? -1, out _);
        _service.Status.Report($"checkpoint of {_label}", null);
    }

    private bool HasChanged => _outbox.HasNew || _delivered || _saved != Mark;

    private (long, long, long) Mark => (Clock.Flows, _engine.Clock, _source.Position);

    private bool ExpectsSilence(long now) => IsBlocked || _maintenance.InMaintenance(now);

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

    private void AnnounceSilence(IncidentEvent incident) => _engine.AnnounceSilence(incident);

    private void Notice(string message)
    {
        _recorder.Note(message);
        _service.Log.Notice(_label, message);
    }

    private void SaveLast(CancellationToken timeout)
    {
        for (int attempt = 1; attempt < LastAttempts && !timeout.IsCancellationRequested; attempt++)
        {
            BeginSave();
            if (TryEndSave())
                return;
        }

        BeginSave();
        EndSave();
    }

    // Detection waits only while the state is copied to memory.
    private void BeginSave()
    {
        _checkpoints.Begin(TakeCheckpoint, _source.BeforeStoring);
        _saved = Mark;
        _delivered = false;
    }

    private bool TryEndSave()
    {
        try
        {
            EndSave();
            return true;
        }
        catch (IOException e) when (_checkpoints.Written > 0 || e is not KafkaFailureException { IsDenied: true })
        {
            _service.Log.CheckpointFailed(_label, e.Message);
            _service.Status.Report($"checkpoint of {_label}", e.Message);
            return false;
        }
    }

    // Alerts leave even where the checkpoint fails: a full disk must not hide an attack.
    private void EndSave()
    {
        try
        {
            _checkpoints.End();
            _source.Saved();
            _service.Status.Report($"checkpoint of {_label}", null);
        }
        catch (IOException)
        {
            _saved = null;
            throw;
        }
        finally
        {
            _outbox.DispatchSaved();
        }
    }

    private Checkpoint TakeCheckpoint()
    {
        using MemoryStream stream = new(), engine = new();
        var writer = new BinaryWriter(stream);
        _source.Save(writer);
        Clock.Save(writer);
        _silence.Save(writer);
        _outbox.Save(writer);
        Sections.Write(writer, "open steps", 1, Clock.Steps.Save);
        Sections.Write(writer, "exporters", 1, _source.Exporters.Save);
        Sections.Write(writer, "refused alerts", 1, _outbox.SaveRefused);
        _source.SaveSections(writer);
        _engine.SaveState(engine);
        return new Checkpoint(_model, stream.ToArray(), engine.ToArray());
    }

    // Format 1 ends where the sections begin.
    private void Load(byte[] saved)
    {
        using var reader = new BinaryReader(new MemoryStream(saved));
        _source.Load(reader);
        Clock.Load(reader);
        _silence.Load(reader);
        _outbox.Load(reader);
        Sections sections = Sections.Read(reader);
        sections.Load("open steps", Clock.Steps.Load);
        sections.Load("exporters", _source.Exporters.Load);
        sections.Load("refused alerts", _outbox.LoadRefused);
        _source.LoadSections(sections, Clock);
    }

    private void Report(long now)
    {
        _reportedAt = now;
        List<Reading> readings = Clock.Steps.Read();
        Clock.Read(readings);
        _source.Read(readings);
        _checkpoints.Read(readings);
        readings.Add(new(ReadingKind.Count, "incident_events", _events));
        _outbox.Read(readings);
        ExporterStatus[] exporters = _source.Exporters.Read(readings, now);
        _recorder.Refresh(now);
        _service.Status.Streams[_partition ?? -1] = new(
            _engine.LearningProgress, _engine.Clock, _source.Lag, _silence.IsSilent, readings, _recorder, exporters,
            _outbox.Refused);

        int percent = (int)(100 * _engine.LearningProgress);
        if (_engine.IsLearning && percent / 5 != _progress && now - _progressAt >= ProgressEvery)
        {
            (_progress, _progressAt) = (percent / 5, now);
            _service.Log.Learning(_label, percent);
        }
    }
}
