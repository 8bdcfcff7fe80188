using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Naming;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Streams.Exporters;

/// <summary>
/// Watches each exporter of a stream for silence and for a wrong clock. Silence counts only while other exporters are heard, so
/// a feed that stops altogether raises one incident and not one for each. Receivers may call it from their own threads.
/// </summary>
/// <param name="trustClocks">Whether the times of an exporter with a wrong clock are left as they are.</param>
/// <param name="silentAfter">The silence that opens an incident, where the settings give it.</param>
/// <param name="inEventTime">Whether all exporters' flows are read in order of time, so that a backlog shows silence too.</param>
/// <param name="log">Is told of wrong clocks.</param>
internal sealed class ExporterMonitor(bool trustClocks, TimeSpan? silentAfter, bool inEventTime, ILogger log)
{
    /// <summary>Longer than the pauses of a device that sends all the time.</summary>
    public static readonly TimeSpan UsualLongestPause = TimeSpan.FromMinutes(10);

    private const int Limit = 4096;

    // A stray datagram does not make its sender an exporter to be missed.
    private const int FewestFlows = 10;

    // An outage of the whole feed counts for each exporter as no more than this part of the silence that opens an incident.
    private const int FewestChecks = 4;
    private const long CheckEvery = EventTime.Second / 4, ForgetAfter = 7 * EventTime.Day, WarningsApart = EventTime.Hour;

    private readonly Lock _lock = new();
    private readonly Dictionary<ExporterName, Exporter> _exporters = [];
    private Flow[] _corrected = [];
    private long _checkedAt, _checkedTime, _activeAt, _unwatched, _correctedFlows;

    /// <summary>Notes the flows of an exporter that states its clock, or that has none to check.</summary>
    public void Note(ExporterName name, int flows, long skew = 0, TimeSpan? longestPause = null)
    {
        lock (_lock)
        {
            if (Find(name, flows) is not { } exporter)
                return;
            exporter.Skew.Set(skew, isStated: true);
            exporter.LongestPause = longestPause ?? exporter.LongestPause;
        }
    }

    /// <summary>Notes flows that a collector received at a known time, if above 0.</summary>
    public void Note(ExporterName name, ReadOnlySpan<Flow> flows, long received)
    {
        lock (_lock)
        {
            if (Find(name, flows.CountFlows()) is not { } exporter)
                return;
            exporter.Number = LastFlow(flows).Exporter;
            if (received > 0)
                exporter.Skew.Add(LastFlow(flows), received);
        }
    }

    /// <summary>
    /// Notes flows whose exporter is not known, by the way they came, such as a partition. That way may go quiet, or carry old
    /// flows, with nothing wrong; so only flows from the future are reported.
    /// </summary>
    public void NoteUnattributed(ExporterName way, ReadOnlySpan<Flow> flows, long received)
    {
        lock (_lock)
        {
            if (Find(way, flows.CountFlows()) is not { } exporter)
                return;
            exporter.IsUnattributed = true;
            if (received > 0)
                exporter.Skew.Add(LastFlow(flows), received);
        }
    }

    /// <summary>Takes what another monitor has heard.</summary>
    public void Note(ExporterNote note)
    {
        lock (_lock)
        {
            if (Find(note.Name, note.Flows) is not { } exporter)
                return;
            exporter.IsUnattributed = note.IsUnattributed;
            exporter.Skew.Set(note.Skew, isStated: false);
        }
    }

    /// <summary>In place of <see cref="Check"/>, hands over what has been heard since the last call.</summary>
    public List<ExporterNote> TakeNotes()
    {
        lock (_lock)
        {
            List<ExporterNote> notes = [];
            foreach (Exporter exporter in _exporters.Values.Where(exporter => exporter.Flows > 0))
            {
                notes.Add(new(exporter.Name, exporter.Flows, exporter.Skew.Estimate(), exporter.IsUnattributed));
                exporter.Flows = 0;
            }

            if (_exporters.Count >= Limit)
                _exporters.Clear();
            return notes;
        }
    }

    /// <summary>The flows with <see cref="ClockSkew.Corrected"/> times, valid until the next call. For one thread only.</summary>
    public ReadOnlySpan<Flow> Correct(ReadOnlySpan<Flow> flows, long received)
    {
        RecordCount ahead = default;
        foreach (ref readonly Flow flow in flows)
        {
            if (ClockSkew.IsAhead(flow, received))
                ahead += RecordCount.Of([flow]);
        }

        if (ahead.IsZero || trustClocks || received <= 0)
            return flows;
        if (_corrected.Length < flows.Length)
            _corrected = new Flow[flows.Length];
        for (int i = 0; i < flows.Length; i++)
            _corrected[i] = ClockSkew.Corrected(flows[i], received);
        _correctedFlows += ahead.Flows;
        return _corrected.AsSpan(0, flows.Length);
    }

    /// <summary>Where the flows with an exporter's number come from; null unless just one address sends such flows.</summary>
    public Address? SenderOf(ushort number)
    {
        lock (_lock)
        {
            // Any input that is known only by a label may have flows without a number.
            Exporter[] senders = [.. _exporters.Values.Where(exporter => exporter.Name.Label is null
                ? exporter.Number == number || ExporterNumber.Fits(number, exporter.Name.Address)
                : number == 0)];
            return senders is [{ Name: { Label: null, Address: var address } }] ? address : null;
        }
    }

    public bool IsDue(long time, long now) =>
        now - _checkedAt >= CheckEvery || (inEventTime && time - _checkedTime >= EventTime.Minute);

    /// <param name="time">The stream's event time.</param>
    /// <param name="now">The wall clock.</param>
    /// <param name="excused">Whether silence is to be expected now.</param>
    /// <param name="announce">Takes the incidents' events.</param>
    public void Check(long time, long now, bool excused, Action<IncidentEvent> announce)
    {
        long eventTimePassed = inEventTime && _checkedTime > 0 ? time - _checkedTime : 0;
        _checkedAt = now;
        _checkedTime = time;
        lock (_lock)
        {
            if (!_exporters.Values.Any(exporter => exporter.IsHeard))
                return;
            long passed = _activeAt == 0 || excused ? 0 : Math.Max(now - _activeAt, eventTimePassed);
            _activeAt = now;
            foreach (Exporter exporter in _exporters.Values)
            {
                if (exporter.IsHeard)
                    Heard(exporter, now, announce);
                else if (!exporter.IsUnattributed)
                    NotHeard(exporter, passed, time, announce);
            }
        }
    }

    public ExporterStatus[] Read(List<Reading> readings, long now)
    {
        lock (_lock)
        {
            readings.Add(new(ReadingKind.Table, "watched_exporters", _exporters.Count, High: Limit));
            readings.Add(new(ReadingKind.Count, "flows_of_unwatched_exporters", _unwatched));
            readings.Add(new(ReadingKind.Count, "flows_ahead_of_receipt", _correctedFlows));
            return [.. _exporters.Values.Where(exporter => !exporter.IsUnattributed || exporter.ReportedSkew != 0)
                .Select(exporter => new ExporterStatus(
                    exporter.Name.ToString(),
                    exporter.Flows,
                    exporter.IsHeard ? 0 : Math.Max(exporter.Silence, now - exporter.HeardAt),
                    exporter.Incident is not null,
                    exporter.ReportedSkew))];
        }
    }

    public void Save(BinaryWriter writer)
    {
        lock (_lock)
        {
            writer.WriteList([.. _exporters.Values.Where(exporter => exporter.IsRegular && !exporter.IsUnattributed)], exporter =>
            {
                exporter.Name.Save(writer);
                writer.Write(exporter.LongestPause.Ticks);
                writer.Write(exporter.HeardAt);
                writer.Write(exporter.Silence);
                writer.Write(exporter.Incident?.Onset ?? 0);
            });
        }
    }

    public void Load(BinaryReader reader)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
        {
            var name = ExporterName.Load(reader);
            Exporter exporter = _exporters[name] = new Exporter(name)
            {
                IsRegular = true,
                LongestPause = new TimeSpan(reader.ReadInt64()),
                HeardAt = reader.ReadInt64(),
                Silence = reader.ReadInt64(),
            };
            if (reader.ReadInt64() is > 0 and long onset)
                exporter.Incident = new SilenceIncident(onset, ThresholdOf(exporter), name);
        }
    }

    private static Flow LastFlow(ReadOnlySpan<Flow> records)
    {
        while (records[^1].IsName)
            records = records[..^1];
        return records[^1];
    }

    private Exporter? Find(ExporterName name, long flows)
    {
        if (flows == 0)
            return null;
        if (!_exporters.TryGetValue(name, out Exporter? exporter))
        {
            if (_exporters.Count >= Limit)
            {
                _unwatched += flows;
                return null;
            }

            _exporters[name] = exporter = new Exporter(name);
        }

        exporter.Flows += flows;
        exporter.IsHeard = true;
        exporter.IsRegular |= exporter.Flows >= FewestFlows;
        return exporter;
    }

    private long ThresholdOf(Exporter exporter) => EventTime.From(silentAfter ?? exporter.LongestPause);

    private void Heard(Exporter exporter, long now, Action<IncidentEvent> announce)
    {
        if (exporter.Incident is { } incident)
        {
            announce(incident.Event(IncidentPhase.Close, exporter.Silence,
                $"Flows are arriving from {exporter.Name.InWords} again after {Words.Span(exporter.Silence)} of silence"));
        }

        exporter.Incident = null;
        exporter.IsHeard = false;
        exporter.HeardAt = now;
        exporter.Silence = 0;
        long skew = exporter.Skew.Estimate();
        exporter.ReportedSkew = exporter.IsUnattributed ? Math.Max(0, skew) : skew;
        if (exporter.ReportedSkew == 0 || now - exporter.WarnedAt < WarningsApart)
            return;
        exporter.WarnedAt = now;
        string span = Words.Span(Math.Abs(skew));
        log.ClockSkewed(exporter.Name.InWords, exporter.Skew.IsStated
            ? $"its clock is {span} {(skew > 0 ? "ahead of" : "behind")} this machine's"
            : $"its flows end {span} {(skew > 0 ? "after" : "before")} they are received");
    }

    private void NotHeard(Exporter exporter, long passed, long time, Action<IncidentEvent> announce)
    {
        long threshold = ThresholdOf(exporter);
        exporter.Silence += threshold > 0 ? Math.Min(passed, threshold / FewestChecks) : passed;
        if (exporter is { Incident: null, IsRegular: true } && threshold > 0 && exporter.Silence >= threshold && time > 0)
        {
            exporter.Incident = new SilenceIncident(time, threshold, exporter.Name);
            announce(exporter.Incident.Event(IncidentPhase.Open, threshold,
                $"No flows have arrived from {exporter.Name.InWords} for {Words.Span(threshold)}, while others go on; "
                    + "check it and the path from it"));
        }
        else if (exporter.Silence >= (exporter.IsRegular ? threshold + ForgetAfter : EventTime.Hour))
        {
            _exporters.Remove(exporter.Name);
            if (exporter.Incident is { } incident)
            {
                announce(incident.Event(IncidentPhase.Close, exporter.Silence,
                    $"After {Words.Span(exporter.Silence)} of silence, {exporter.Name.InWords} is no longer watched"));
            }
        }
    }

    private sealed class Exporter(ExporterName name)
    {
        public ExporterName Name => name;

        /// <summary>That of its latest flow. A log's is made of the device's name, or is 0.</summary>
        public ushort? Number { get; set; }

        public ClockSkew Skew { get; } = new();

        public TimeSpan LongestPause { get; set; } = UsualLongestPause;

        public long Flows { get; set; }

        /// <summary>Whether it has sent flows since the last check.</summary>
        public bool IsHeard { get; set; }

        public bool IsRegular { get; set; }

        public bool IsUnattributed { get; set; }

        public long HeardAt { get; set; }

        /// <summary>The time for which it has sent nothing while others did.</summary>
        public long Silence { get; set; }

        public SilenceIncident? Incident { get; set; }

        public long ReportedSkew { get; set; }

        public long WarnedAt { get; set; }
    }
}
