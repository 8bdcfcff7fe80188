using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Detection.Options;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Gathers findings into one incident per cause, and opens, updates and closes the incidents.</summary>
internal sealed class IncidentTracker(DetectionOptions options, Func<HomeNetworks?> home, Action<IncidentEvent> announce)
    : IArchived
{
    /// <summary>The version of what <see cref="Transfer"/> saves.</summary>
    public const int Version = 2;

    private const int Limit = 1000;
    private const long LeastBetweenUpdates = EventTime.Minute;
    private const long MostBetweenUpdates = EventTime.Hour;

    // Windows lag their cause, so a network-wide change this soon after a host's finding is put down to that host.
    private const long Echo = 10 * EventTime.Minute;

    // Suppressed flows can change the network's mix where a step has this many, and they are a quarter of it.
    private const int ManySuppressed = 20;

    private readonly AssetValues _assets = new(options.Assets);
    private readonly HashSet<string> _silenced = [];
    private readonly List<Incident> _open = [];
    private Address _suppressedHost;
    private long _lastSuppressed = long.MinValue, _suppressed, _suppressedFlows, _shed;

    public SuppressionRules Rules { get; private set; } = new(options);

    public bool HasOpen => _open.Count > 0;

    public AssetNames Names { get; private set; } = new(options.Assets);

    public IEnumerable<IncidentEvent> OpenIncidents =>
        _open.Select(incident => Annotated(incident.Describe(IncidentPhase.Update, incident.LastSeen), incident.Scope));

    /// <summary>Takes the rules, maintenance windows and names of newer settings.</summary>
    public void Update(DetectionOptions newer)
    {
        Rules = new SuppressionRules(newer, Rules);
        Names = new AssetNames(newer.Assets);
    }

    /// <summary>A copy of a lead, with its hosts' names and whereabouts.</summary>
    public Lead Annotated(Lead lead)
    {
        Lead copy = lead.With(Names);
        copy.Finding = Located(copy.Finding);
        return copy;
    }

    /// <summary>Null for a home address, and for one that no database has.</summary>
    public Whereabouts? Locate(Address? host) =>
        host is { } known && home()?.Contains(known) != true ? options.Lists.Locate(known) : null;

    /// <inheritdoc cref="Engine.AnnounceSilence"/>
    public void AnnounceSilence(IncidentEvent change)
    {
        // To a rule, an exporter is the source of its silence.
        Finding finding = change.Findings[0] with { Source = change.Hosts.Count > 0 ? change.Hosts[0] : null };
        if (change.Phase == IncidentPhase.Open && Rules.Silence(finding, change.Onset))
        {
            _suppressed++;
            _silenced.Add(change.IncidentId);
        }
        else if (!_silenced.Remove(change.IncidentId))
        {
            announce(Annotated(change, IncidentScope.Of([finding])));
        }
    }

    public void Observe(Step step, List<Finding> findings)
    {
        Rules.Follow(step);
        FollowScanners(step);
        NoteSuppressedFlows(step);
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
                Announce(incident, IncidentPhase.Open, step.End);
            }
            else if (step.End - incident.LastSeen >= incident.Lasts)
            {
                _open.RemoveAt(i--);
                Announce(incident, IncidentPhase.Close, step.End);
            }
            else if (incident.HasNews
                ? sinceEvent >= LeastBetweenUpdates
                : sinceEvent >= MostBetweenUpdates && incident.LastSeen == step.End)
            {
                Announce(incident, IncidentPhase.Update, step.End);
            }
        }
    }

    public void CloseAll(long time)
    {
        foreach (Incident incident in _open)
            Announce(incident, IncidentPhase.Close, time);
        _open.Clear();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "open_incidents", _open.Count, High: Limit));
        readings.Add(new Reading(ReadingKind.Count, "findings_suppressed", _suppressed));
        readings.Add(new Reading(ReadingKind.Count, "flows_suppressed", _suppressedFlows));
        readings.Add(new Reading(ReadingKind.Count, "incidents_closed_early", _shed));
        Rules.Read(readings);
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _lastSuppressed);
        archive.List(_open);
        if (archive.Version > 1)
            archive.Value(ref _suppressedHost);
    }

    private void Announce(Incident incident, IncidentPhase phase, long time)
    {
        // A close pages nobody, so it must not be the first to tell of a higher severity.
        if (phase == IncidentPhase.Close && incident.HasEscalated)
            Announce(incident, IncidentPhase.Update, time);
        announce(Annotated(incident.Announce(phase, time), incident.Scope));
    }

    private IncidentEvent Annotated(IncidentEvent change, IncidentScope scope) =>
        IncidentAnnotations.AddTo(change with { Findings = [.. change.Findings.Select(Located)] }, scope, Names, Rules.Zone);

    private Finding Located(Finding finding) => (Locate(finding.Source), Locate(finding.Destination)) is var (from, to)
        && (from ?? to) is not null ? finding with { SourceWhereabouts = from, DestinationWhereabouts = to } : finding;

    private void Add(Finding finding, Step step)
    {
        long time = step.End;
        if (!options.IsEnabled(finding.Detector))
            return;
        if (Rules.InMaintenance(step.Start) || Rules.Silence(finding, step.Start))
        {
            _suppressed++;
            if (!finding.IsNetworkWide)
                (_lastSuppressed, _suppressedHost) = (time, finding.Hosts.Count > 0 ? finding.Hosts[0] : default);
            return;
        }

        (Incident? incident, Incident? earlier) = Causes.Find(_open, finding, step);
        if (incident is null && finding.Hosts.Count == 0 && finding.Kind is not (AnomalyKind.Drop or AnomalyKind.Outage))
        {
            incident = _open.FindLast(open => !open.IsOfWatchlist && !SeparateCauses.Has(open.Lead)
                && time - open.LastSeen <= Echo && Math.Abs(open.Lead.Onset - finding.Onset) <= Echo);
            if (incident is null && _lastSuppressed >= time - Echo && IsEchoOfSuppressed(finding, step.Start))
            {
                _suppressed++;
                return;
            }
        }

        (incident ?? Open(time, earlier)).Add(finding, time, _assets, step.Home);
    }

    // A change of the whole network is put down to suppressed traffic only where most of its own flows are such traffic.
    private bool IsEchoOfSuppressed(Finding finding, long time) => finding.Samples.Count < 2 * finding.Samples.Count(
        flow => flow.Source == _suppressedHost || flow.Destination == _suppressedHost || Rules.Sifts(flow, time));

    private Incident Open(long time, Incident? earlier)
    {
        if (_open.Count >= Limit)
        {
            Incident stalest = _open.MinBy(open => open.LastSeen)!;
            _open.Remove(stalest);
            _shed++;
            if (!stalest.IsAnnounced)
                Announce(stalest, IncidentPhase.Open, time);
            Announce(stalest, IncidentPhase.Close, time);
        }

        _open.Add(new Incident { Follows = earlier?.Id ?? "" });
        return _open[^1];
    }

    private void NoteSuppressedFlows(Step step)
    {
        int count = step.Records.Length - (step.Unsuppressed ?? step.Records).Length;
        _suppressedFlows += count;
        if (count >= Math.Max(ManySuppressed, step.Records.Length / 4))
            _lastSuppressed = step.End;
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
