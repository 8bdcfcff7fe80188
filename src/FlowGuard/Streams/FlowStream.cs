using FlowGuard.Alerts;
using FlowGuard.Checkpoints;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Incidents;
using FlowGuard.Report.Recording;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Streams;

/// <summary>One engine with its clock, its undelivered alerts and its checkpoints. One thread uses it at a time.</summary>
internal sealed class FlowStream : IStream, ICheckpointed
{
    private const long ReportEvery = EventTime.Second / 2;
    private const long ProgressEvery = 10 * EventTime.Second;

    private readonly StreamSetup _setup;
    private readonly Health _health;
    private readonly ILogger _log;
    private readonly IStreamSource _source;
    private readonly CheckpointSeries _checkpoints;
    private readonly Outbox _outbox;
    private readonly SilenceMonitor _silence;
    private readonly CheckpointCycle _cycle;
    private readonly LeadSchedule _leads;
    private readonly StreamRole _role;
    private readonly string _label;
    private readonly ulong _model;
    private readonly Recorder _recorder;
    private readonly IncidentHistory _history;
    private (DetectionOptions Settings, KeptIncident[] Decided) _ruleSources;
    private DetectionOptions _rules;
    private SuppressionRules _maintenance;
    private (long Records, long Clock, long Position)? _saved = (0, 0, 0);
    private long _reportedAt, _progressAt, _recordedAt, _events;
    private int _progress = -1;
    private bool _delivered, _homeLogged;

    public FlowStream(
        StreamSetup setup, IStreamSource source, CheckpointSeries checkpoints, StreamRole role, FeedTiming timing,
        Func<bool> resendsRefused, Health health, ILogger log)
    {
        _setup = setup;
        _health = health;
        _log = log;
        _source = source;
        _checkpoints = checkpoints;
        _role = role;
        _label = role.Label;
        _cycle = new CheckpointCycle(checkpoints, _label, this, health, log);
        _leads = new LeadSchedule(setup.Settings.Alerts);
        _history = setup.Keeper.History;
        _rules = ReadRules();
        _maintenance = new SuppressionRules(_rules);
        _outbox = new Outbox(setup.Senders.All, setup.Settings.Alerts, AlertOrigin.Of(setup.Settings, role.Partition), log);
        ServiceSettings settings = setup.Settings.Service;
        TimeSpan silentAfter = role.MakesAlerts ? settings.SilentAfter ?? timing.SilentAfter : TimeSpan.Zero;
        _silence = new SilenceMonitor(EventTime.From(silentAfter), AnnounceSilence);
        Checkpoint? saved = checkpoints.Latest;
        _model = setup.Model?.Digest ?? saved?.Model ?? 0;
        DetectionOptions options = setup.Settings.Detection.ForOneOf(role.BudgetSharedBy);
        Engine? resumed = saved is null ? null : Attach(Engine.Load(saved.Engine, options, checkpoints.Place));
        Engine = saved?.Model == _model ? resumed! : Attach(setup.Model?.Open(options) ?? new Engine(options));
        _recorder = new Recorder(Engine, live: true, recordsHosts: settings.Http != ServiceSettings.Off);
        if (role.MakesAlerts && setup.Settings.Alerts.Leads > 0)
            Engine.StepClosed += SendLeads;
        long lateness = Math.Max(timing.Delay, EventTime.From(settings.Lateness));
        var steps = new StepBuffer(Engine, settings.CheckpointFlows);
        Clock = new StreamClock(steps, lateness, EventTime.From(timing.SilentAfter), Notice);
        if (saved is null)
            return;

        Load(saved.Stream);
        log.Resumed(_label, checkpoints.Place);
        if (_outbox.Refused.Length is > 0 and int refused && resendsRefused())
        {
            log.Resending(_label, refused);
            _outbox.ResendRefused();
        }

        if (Engine != resumed)
        {
            Notice("The model has changed, and replaces the saved baseline.");
            resumed!.Finish();
        }
    }

    public StreamClock Clock { get; }

    public Engine Engine { get; }

    public bool IsBlocked => _outbox.IsFull;

    bool ICheckpointed.HasChanged => _outbox.HasNew || _delivered || _saved != Mark;

    // A silence is no incident of the engine's, and its monitor closes it.
    public void Start()
    {
        HashSet<string> open =
            [.. Engine.OpenIncidents.Select(incident => new Alert(incident) { Origin = new(Site) }.IncidentId)];
        bool isResumed = _checkpoints.Latest is not null;
        _history.CloseLost(_checkpoints.Name, incident =>
            open.Contains(incident.IncidentId) || (isResumed && incident.Findings[0].Kind == AnomalyKind.FeedSilent));
        RecordOpenIncidents();
        _cycle.Start();
    }

    /// <summary>
    /// Does whatever is due: new rules, the dead-feed notice, a checkpoint, metrics. Called many times a second.
    /// </summary>
    public void Maintain(long now)
    {
        _health.Heartbeat(_role.StatusName);
        if (_ruleSources != (_setup.Rules(), _history.Decided))
        {
            Engine.UpdateRules(_rules = ReadRules());
            _maintenance = new SuppressionRules(_rules);
        }

        if (!_homeLogged && Engine.Home?.ToString() is { } home)
        {
            _homeLogged = true;
            _log.Home(_label, home);
        }

        _silence.Check(Progress.Flows, Progress.Time, now, ExpectsSilence(now));
        CheckExporters(now);
        _delivered |= _outbox.RemoveFinished();
        _setup.Senders.StopIfOneIsLost(IsBlocked);
        _cycle.Maintain(now, urgent: _outbox.HasNew || _delivered);
        if (now - _reportedAt >= ReportEvery)
            Report(now);
    }

    /// <summary>Part of <see cref="Maintain"/>, for a source whose event time can move far between two calls of that.</summary>
    public void CheckExporters(long now)
    {
        if (_source.Exporters.IsDue(Progress.Time, now))
            _source.Exporters.Check(Progress.Time, now, ExpectsSilence(now), AnnounceSilence);
    }

    public void Drain(CancellationToken timeout)
    {
        RecordOpenIncidents();
        try
        {
            _cycle.SaveNow(timeout);
        }
        finally
        {
            while (_outbox.HasDeliverable && !timeout.WaitHandle.WaitOne(10))
                _delivered |= _outbox.RemoveFinished();
        }

        _delivered |= _outbox.RemoveFinished();
        _cycle.SaveNow(timeout);
        if (_outbox.Count > 0)
            _log.AlertsKept(_label, _outbox.Count);
        if (_outbox.Refused.Length > 0)
            _log.RefusedAlertsKept(_label, _outbox.Refused.Length);
        if (Engine.IsLearning)
            _log.Learning(_label, (int)(100 * Engine.LearningProgress));
        _log.StreamStopped(_label, Progress.Flows, _events);
    }

    public void Abandon()
    {
        _outbox.Cancel();
        _cycle.Abandon();
        Clock.Steps.Discard();
        _setup.Statuses.TryRemove(_role.Partition ?? -1, out _);
    }

    Checkpoint ICheckpointed.TakeCheckpoint()
    {
        MemoryStream stream = new(), engine = _checkpoints.EngineBuffer();
        var writer = new BinaryWriter(stream);
        _source.Save(writer);
        Clock.Save(writer);
        _silence.Save(writer);
        _outbox.Save(writer);
        Sections.Write(writer, "open steps", 1, Clock.Steps.Save);
        if (Clock.Steps.LeavesOutFlows)
            Sections.Write(writer, "reread logs", 1, Clock.SaveRereadLogs);
        Sections.Write(writer, "exporters", 1, _source.Exporters.Save);
        Sections.Write(writer, "refused alerts", 1, _outbox.SaveRefused);
        Sections.Write(writer, "audience", 1, _outbox.SaveAudience);
        Sections.Write(writer, "leads sent", 1, _leads.Save);
        _source.SaveSections(writer);
        Engine.SaveState(engine);
        _saved = Mark;
        _delivered = false;
        return new Checkpoint(_model, stream, engine);
    }

    void ICheckpointed.BeforeStoring()
    {
        _source.BeforeStoring();
        _setup.Keeper.Save();
    }

    // Alerts leave even where the checkpoint fails: a full disk must not hide an attack.
    void ICheckpointed.CheckpointEnded(bool stored)
    {
        if (stored)
            _source.Saved();
        else
            _saved = null;
        _outbox.DispatchSaved();
    }

    private (long Flows, long Time) Progress => _source.Progress ?? (Clock.Flows, Clock.Time);

    private (long, long, long) Mark => (Clock.Flows + Clock.Names, Engine.Clock, _source.Position);

    private int? Site => _role.MakesAlerts ? _role.Partition : null;

    private DetectionOptions ReadRules()
    {
        KeptIncident[] before = _ruleSources.Decided ?? [], decided = _history.Decided;
        _ruleSources = (_setup.Rules(), decided);
        int harmless = decided.Count(kept => kept.Verdict!.Kind == VerdictKind.Harmless);
        if (!decided.Select(kept => kept.Verdict).SequenceEqual(before.Select(kept => kept.Verdict)))
            _log.VerdictsTaken(_label, harmless, decided.Length - harmless);
        return new VerdictRules(_ruleSources.Settings, decided, Site).Options;
    }

    // An open incident also changes between its events, and a verdict's rule should cover all that it has done.
    private void RecordOpenIncidents()
    {
        _recordedAt = WallClock.Now;
        foreach (IncidentEvent open in Engine.OpenIncidents)
            _history.Record(new Alert(open) { Origin = new(Site) }, _checkpoints.Name);
    }

    private bool ExpectsSilence(long now) => IsBlocked || _maintenance.InMaintenance(now);

    private Engine Attach(Engine engine)
    {
        engine.IncidentChanged += Announce;
        engine.Noticed += Notice;
        engine.UpdateRules(_rules);
        engine.ExpectLateFlows();
        _role.Prepare?.Invoke(engine);
        return engine;
    }

    private void Announce(IncidentEvent incident)
    {
        _events++;
        _outbox.Add(incident, _source.Exporters);
        _recorder.Add(incident);
        _history.Record(new Alert(incident) { Origin = new(Site) }, _checkpoints.Name);
        _log.Incident(_label, incident.Phase, incident.IncidentId, incident.Message);
    }

    private void AnnounceSilence(IncidentEvent incident) => Engine.AnnounceSilence(incident);

    private void Notice(string message)
    {
        _recorder.Note(message);
        _log.Notice(_label, message);
    }

    private void SendLeads(long clock)
    {
        foreach (RankedLead lead in _leads.TakeDue(Engine))
            _outbox.Add(lead);
    }

    // Format 1 ends where the sections begin.
    private void Load(MemoryStream saved)
    {
        using var reader = new BinaryReader(saved);
        _source.Load(reader);
        Clock.Load(reader);
        _silence.Load(reader);
        _outbox.Load(reader);
        Sections sections = Sections.Read(reader);
        sections.Load("open steps", Clock.Steps.Load);
        sections.Load("reread logs", Clock.LoadRereadLogs);
        sections.Load("exporters", _source.Exporters.Load);
        sections.Load("refused alerts", _outbox.LoadRefused);
        sections.Load("audience", _outbox.LoadAudience);
        sections.Load("leads sent", _leads.Load);
        _source.LoadSections(sections);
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
        if (now - _recordedAt >= ProgressEvery)
            RecordOpenIncidents();
        _setup.Statuses[_role.Partition ?? -1] = new(
            Engine.LearningProgress, Engine.Clock, _source.Lag, _silence.IsSilent, readings, _recorder, exporters,
            _outbox.Refused);

        int percent = (int)(100 * Engine.LearningProgress);
        if (Engine.IsLearning && percent / 5 != _progress && now - _progressAt >= ProgressEvery)
        {
            (_progress, _progressAt) = (percent / 5, now);
            _log.Learning(_label, percent);
        }
    }
}
