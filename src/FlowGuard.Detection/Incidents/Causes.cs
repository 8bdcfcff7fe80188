using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Decides which open incident has the same cause as a finding, or else which one it follows from.</summary>
internal static class Causes
{
    // What starts this long after an incident did is a further stage of it, not another view of its start.
    private const long Stage = EventTime.Minute;

    // Incidents that had evidence this lately go on at once.
    private const long Lately = 10 * EventTime.Minute;

    // A source that turns on a new victim after this long without evidence has begun another attack.
    private const long Pause = 3 * EventTime.Minute;

    /// <summary>The incident that the finding belongs to; where there is none, an earlier one of the same hosts.</summary>
    public static (Incident? Same, Incident? Earlier) Find(List<Incident> open, Finding finding, Step step)
    {
        if (SeparateCauses.Has(finding))
            return SeparateCauses.Find(open, finding);
        open = open.FindAll(incident => !SeparateCauses.Has(incident.Lead));

        // A host that has moved is in its incident under its former address.
        if (finding is { FormerSource: { } former, Source: { } now } && !open.Exists(incident => incident.HasSource(now)))
            finding = finding with { Source = former };
        Incident? listed = finding.Listing is not null
            ? WatchlistCauses.Find(open, finding)
            : open.Find(incident => incident.IsOfWatchlist && WatchlistCauses.IsSameTraffic(incident, finding));
        if (listed is not null)
            return (listed, null);
        (Incident? same, Incident? earlier) = finding.Listing is null
            ? FindByBehaviour(open.FindAll(incident => !incident.IsOfWatchlist), finding, step)
            : default;
        if (same is null && finding.Source is { } source)
            earlier ??= open.FindLast(old => (old.IsOfWatchlist || finding.Listing is not null) && old.HasSource(source));
        return (same, earlier);
    }

    private static (Incident? Same, Incident? Earlier) FindByBehaviour(List<Incident> open, Finding finding, Step step)
    {
        List<Incident> linked = open.FindAll(incident => AreLinked(incident, finding, step));
        List<Incident> same =
            linked.FindAll(incident => IsSameInfection(incident, finding, step.Home)
                || (!IsNextAttack(incident, finding, step.End) && !IsNextStage(incident, finding)));
        Incident? found = same.FindLast(incident => incident.HasFinding(old => old.Kind == finding.Kind))
            ?? same.LastOrDefault() ?? FindWave(open, finding, step);
        return (found, found is null ? linked.LastOrDefault() : null);
    }

    // Kinds with the same value here are one sort of attack.
    private static AnomalyKind SortOf(AnomalyKind kind) => kind switch
    {
        AnomalyKind.PortScan or AnomalyKind.LateralMovement => AnomalyKind.HostScan,
        AnomalyKind.HeldConnections => AnomalyKind.Flood,
        AnomalyKind.Beacon => AnomalyKind.CommandChannel,
        AnomalyKind.DnsTunnel or AnomalyKind.Tunnel => AnomalyKind.Upload,
        _ => kind,
    };

    // Two hosts that do the same at once may be chance. More are one worm or campaign.
    private static Incident? FindWave(List<Incident> open, Finding finding, Step step)
    {
        if (finding.Source is null || finding.IsNetworkWide || finding.Kind == AnomalyKind.PortScan)
            return null;
        List<Incident> alike = open.FindAll(incident => step.End - incident.LastSeen <= Lately && incident.HasFinding(
            old => (old.Kind, old.Protocol, old.Port) == (finding.Kind, finding.Protocol, finding.Port)
                && AreOnOneSide(old.Source, finding.Source, step.Home)));
        return alike.Sum(incident => incident.SourceCount) >= 2 ? alike[^1] : null;
    }

    // One program may well have several servers, and is quiet between its connections to them.
    private static bool IsSameInfection(Incident incident, Finding finding, HomeNetworks home) =>
        finding is { Source: { } source, Destination: { } peer } && !home.Contains(peer) && incident.HasSource(source)
        && (SortOf(finding.Kind) == AnomalyKind.CommandChannel
        || finding.Detector is DetectorNames.Hmm or DetectorNames.Hoeffding);

    private static bool IsNextAttack(Incident incident, Finding finding, long time)
    {
        if (finding is not { IsNetworkWide: false, Destination: { } victim } || incident.Names(victim)
            || incident.Lead.Path.Count > 1)
            return false;

        return finding.Kind == AnomalyKind.LateralMovement
            ? finding.Onset - incident.Onset > Finding.Quiet
            : Math.Min(time, finding.Onset) - incident.LastSeen > Pause;
    }

    // Another sort of attack that starts later deserves an alert of its own, unless it is the same traffic seen another way.
    private static bool IsNextStage(Incident incident, Finding finding) =>
        !finding.IsNetworkWide && !incident.Lead.IsNetworkWide
            && finding.Kind is not (AnomalyKind.BehaviourChange or AnomalyKind.Outage)
        && finding.Path.Count == 0 && finding.Onset - incident.Onset > Stage
        && !incident.HasFinding(old =>
            IsSameTraffic(old, finding) || (SortOf(old.Kind) == SortOf(finding.Kind) && old.Source == finding.Source)
            || (old.Kind == finding.Kind && !finding.IsOutflow));

    private static bool IsSameTraffic(Finding old, Finding next)
    {
        if (old.IsNetworkWide)
            return false;

        // Whatever is tried often enough is also a flood, and the flows of a count that names no port may be on any.
        if (next.Kind == AnomalyKind.Flood && next.Port is null && next.Samples.All(flow => flow.Result() != Outcome.Answered))
            return SortOf(old.Kind) == AnomalyKind.HostScan && old.Source == next.Source;
        if (old.Kind == AnomalyKind.Outage)
            return !next.IsOutflow;
        return old.Port == next.Port && old.Protocol == next.Protocol && (old.Destination is null
            ? old.Kind != AnomalyKind.HostScan || next.Kind is AnomalyKind.Spam or AnomalyKind.Flood or AnomalyKind.CommandChannel
            : old.Destination == next.Destination || next.Destination is null);
    }

    private static bool AreOnOneSide(Address? a, Address? b, HomeNetworks home) =>
        a is { } first && b is { } second && home.Contains(first) == home.Contains(second);

    // While a server or the uplink is down, the failures towards it and the changed mix and volume are all its doing.
    private static bool IsPartOfOutage(Finding outage, Finding other, HomeNetworks home)
    {
        if (other.IsNetworkWide)
            return other.Kind != AnomalyKind.Surge || other.Samples.All(flow => flow.Result() == Outcome.Unanswered);
        return other.Samples.Count > 0 && other.Samples.All(flow => flow.Result() == Outcome.Unanswered
            && (outage.Destination is { } server ? flow.Destination == server : !home.Contains(flow.Destination)));
    }

    private static bool AreLinked(Incident incident, Finding finding, Step step)
    {
        Finding lead = incident.Lead;
        if (step.End - incident.LastSeen <= Lately && (lead.Kind == AnomalyKind.Outage ? IsPartOfOutage(lead, finding, step.Home)
            : finding.Kind == AnomalyKind.Outage && lead.IsNetworkWide && IsPartOfOutage(finding, lead, step.Home)))
            return true;
        if (finding is { Kind: AnomalyKind.Outage, Destination: null })
            return incident.HasFinding(old => old is { Kind: AnomalyKind.Outage, Destination: null });
        if (finding.IsNetworkWide)
        {
            if (incident.HasFinding(old => old.Detector == finding.Detector && old.Onset == finding.Onset))
                return true;
            return finding.Hosts.Count > 0
                ? incident.Names(finding.Hosts[0]) || (lead.Hosts.Count > 0 && finding.Hosts.Contains(lead.Hosts[0]))
                : (lead.IsNetworkWide || step.End - incident.LastSeen <= Lately)
                    && incident.HasFinding(old =>
                        old.IsNetworkWide && (old.Detector == finding.Detector || old.Hosts.Count == 0));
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

            // A victim's replies and resets, and a resolver that passes a tunnel's queries on.
            if (source == lead.Destination && (lead.IsOutflow ? finding.Port == lead.Port
                : finding.Destination is { } back ? incident.HasSource(back) : lead.Kind == AnomalyKind.Flood))
                return true;
            if (lead.IsOutflow && finding.Destination is { } relay && incident.HasSource(relay) && finding.Port == lead.Port)
                return true;
        }

        // Many attackers of one victim, and its failure under them. A resolver is not the victim of the tunnels through it.
        return finding is { Destination: { } victim, Kind: not (AnomalyKind.DnsTunnel or AnomalyKind.Tunnel) }
            && incident.HasFinding(
            old => old.Destination == victim && (old.Source is null || finding.Source is null
                ? old.Kind == finding.Kind || old.Port == finding.Port || finding.Kind == AnomalyKind.Outage
                : old.Kind == finding.Kind && AreOnOneSide(old.Source, finding.Source, step.Home)));
    }
}
