using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Steps;
using FlowGuard.Detection.Suppression;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Gathers findings into one incident per cause, and opens, updates and closes the incidents.</summary>
internal sealed class IncidentTracker(DetectionOptions options, Action<IncidentEvent> announce)
{
    /// <summary>An incident closes after this long without evidence.</summary>
    public const long Quiet = 30 * EventTime.Minute;

    private const int Limit = 1000;
    private const long LeastBetweenUpdates = EventTime.Minute;
    private const long MostBetweenUpdates = EventTime.Hour;

    // Windows lag their cause, so a network-wide change this soon after a host's finding is put down to that host.
    private const long Echo = 10 * EventTime.Minute;

    private readonly AssetValues _assets = new(options.Assets);
    private List<Incident> _open = [];
    private long _lastSuppressed = long.MinValue, _suppressed, _shed;

    public SuppressionRules Rules { get; set; } = new(options);

    public IEnumerable<IncidentEvent> OpenIncidents =>
        _open.Select(incident => incident.Describe(IncidentPhase.Update, incident.LastSeen));

    public void Observe(Step step, List<Finding> findings)
    {
        FollowScanners(step);
        if (findings.Count > 0)
        {
            // Findings that name a cause come first, so that the others can join them.
            foreach (Finding finding in findings.OrderBy(finding => finding.IsNetworkWide ? 2 : finding.Source is null ? 1 : 0))
                Add(finding, step);
        }

        for (int i = 0; i < _open.Count; i++)
        {
            Incident incident = _open[i];
            long sinceEvent = step.End - incident.LastAnnounced;
            if (!incident.IsAnnounced)
            {
                announce(incident.Announce(IncidentPhase.Open, step.End));
            }
            else if (step.End - incident.LastSeen >= Quiet)
            {
                _open.RemoveAt(i--);
                announce(incident.Announce(IncidentPhase.Close, step.End));
            }
            else if (incident.HasNews
                ? sinceEvent >= LeastBetweenUpdates
                : sinceEvent >= MostBetweenUpdates && incident.LastSeen == step.End)
            {
                announce(incident.Announce(IncidentPhase.Update, step.End));
            }
        }
    }

    public void CloseAll(long time)
    {
        foreach (Incident incident in _open)
            announce(incident.Announce(IncidentPhase.Close, time));
        _open.Clear();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "open_incidents", _open.Count, High: Limit));
        readings.Add(new Reading(ReadingKind.Count, "findings_suppressed", _suppressed));
        readings.Add(new Reading(ReadingKind.Count, "incidents_closed_early", _shed));
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_lastSuppressed);
        writer.WriteList(_open, incident => incident.Save(writer));
    }

    public void Load(BinaryReader reader) =>
        (_lastSuppressed, _open) = (reader.ReadInt64(), reader.ReadList(() => Incident.Load(reader)));

    private void Add(Finding finding, Step step)
    {
        long time = step.End;
        if (!options.IsEnabled(finding.Detector))
            return;
        if (Rules.Suppresses(finding, step.Start))
        {
            _suppressed++;
            _lastSuppressed = finding.IsNetworkWide ? _lastSuppressed : time;
            return;
        }

        Incident? incident = _open.FindLast(open => HasSameCause(open, finding) && !IsNextAttack(open, finding, time));
        if (incident is null && finding.Hosts.Count == 0 && finding.Kind != AnomalyKind.Drop)
        {
            incident = _open.FindLast(open => time - open.LastSeen <= Echo && Math.Abs(open.Lead.Onset - finding.Onset) <= Echo);
            if (incident is null && _lastSuppressed >= time - Echo)
            {
                _suppressed++;
                return;
            }
        }

        (incident ?? Open(time)).Add(finding, time, _assets);
    }

    private Incident Open(long time)
    {
        if (_open.Count >= Limit)
        {
            Incident stalest = _open.MinBy(open => open.LastSeen)!;
            _open.Remove(stalest);
            _shed++;
            if (!stalest.IsAnnounced)
                announce(stalest.Announce(IncidentPhase.Open, time));
            announce(stalest.Announce(IncidentPhase.Close, time));
        }

        _open.Add(new Incident());
        return _open[^1];
    }

    // A host that falls quiet and then turns on another victim has begun another attack.
    private static bool IsNextAttack(Incident incident, Finding finding, long time) =>
        time - incident.LastSeen > Quiet / 2 && finding is { IsNetworkWide: false, Destination: { } victim }
            && !incident.Names(victim);

    private static bool HasSameCause(Incident incident, Finding finding)
    {
        Finding lead = incident.Lead;
        if (finding.IsNetworkWide)
        {
            if (incident.HasFinding(old => old.Detector == finding.Detector && old.Onset == finding.Onset))
                return true;
            return finding.Hosts.Count > 0
                ? incident.Names(finding.Hosts[0]) || (lead.Hosts.Count > 0 && finding.Hosts.Contains(lead.Hosts[0]))
                : incident.HasFinding(old => old.IsNetworkWide && (old.Detector == finding.Detector || old.Hosts.Count == 0));
        }

        if (lead.IsNetworkWide)
            return lead.Hosts.Count > 0 && finding.Hosts.Take(2).Contains(lead.Hosts[0]);
        if (finding.Path.Any(incident.HasSource))
            return true;
        if (finding.Source is { } source)
        {
            if (incident.HasSource(source) || lead.Path.Contains(source)
                || (incident.HasReached(source) && finding.Port == lead.Port))
                return true;

            // A victim's replies and resets.
            if (source == lead.Destination
                && (finding.Destination is { } back ? incident.HasSource(back) : lead.Kind == AnomalyKind.Flood))
                return true;
        }

        // Many attackers of one victim.
        return finding.Destination is { } victim
            && incident.HasFinding(old =>
                old.Destination == victim && (old.Kind == finding.Kind || (old.Source is null && old.Port == finding.Port)));
    }

    private void FollowScanners(Step step)
    {
        foreach (Incident incident in _open)
        {
            Finding lead = incident.Lead;
            if (lead.Kind is not (AnomalyKind.HostScan or AnomalyKind.LateralMovement) || lead.Hosts.Count == 0
                || !step.Home.Contains(lead.Hosts[0]))
                continue;
            foreach (ref readonly Flow flow in step.Flows)
            {
                if (flow.DestinationPort == lead.Port && incident.HasSource(flow.Source) && flow.Result() != Outcome.Unanswered)
                    incident.Reach(flow.Destination);
            }
        }
    }
}
