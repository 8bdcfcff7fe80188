using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Decides which open incident has the same cause as a finding.</summary>
internal static class Causes
{
    // What starts this long after an incident did is a further stage of it, not another view of its start.
    private const long Stage = 5 * EventTime.Minute;

    // Incidents that had evidence this lately go on at once.
    private const long Lately = 10 * EventTime.Minute;

    public static Incident? Find(List<Incident> open, Finding finding, Step step)
    {
        List<Incident> same = open.FindAll(incident => AreLinked(incident, finding, step)
            && !IsNextAttack(incident, finding, step.End) && !IsNextStage(incident, finding));
        return same.FindLast(incident => incident.HasFinding(old => old.Kind == finding.Kind))
            ?? same.LastOrDefault() ?? FindWave(open, finding, step);
    }

    // Two hosts that do the same at once may be chance. More are one outage, worm or campaign.
    private static Incident? FindWave(List<Incident> open, Finding finding, Step step)
    {
        if (finding.Source is null || finding.IsNetworkWide || finding.Kind == AnomalyKind.PortScan)
            return null;
        List<Incident> alike = open.FindAll(incident => step.End - incident.LastSeen <= Lately && incident.HasFinding(
            old => (old.Kind, old.Protocol, old.Port) == (finding.Kind, finding.Protocol, finding.Port)
                && AreOnOneSide(old.Source, finding.Source, step.Home)));
        return alike.Sum(incident => incident.SourceCount) >= 2 ? alike[^1] : null;
    }

    // A host that falls quiet and then turns on another victim has begun another attack.
    private static bool IsNextAttack(Incident incident, Finding finding, long time) =>
        time - incident.LastSeen > IncidentTracker.Quiet / 2 && finding is { IsNetworkWide: false, Destination: { } victim }
            && !incident.Names(victim);

    // Data or spam that starts to leave after a scan or a break-in deserves an alert of its own.
    private static bool IsNextStage(Incident incident, Finding finding) =>
        finding.IsOutflow && finding.Onset - incident.Onset > Stage && !incident.HasFinding(
            old => old.Source == finding.Source && (old.Kind == finding.Kind
                || (finding.Destination is null ? old.Port == finding.Port : old.Destination == finding.Destination)));

    private static bool AreOnOneSide(Address? a, Address? b, HomeNetworks home) =>
        a is { } first && b is { } second && home.Contains(first) == home.Contains(second);

    private static bool AreLinked(Incident incident, Finding finding, Step step)
    {
        Finding lead = incident.Lead;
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

            // A victim's replies and resets.
            if (source == lead.Destination
                && (finding.Destination is { } back ? incident.HasSource(back) : lead.Kind == AnomalyKind.Flood))
                return true;
        }

        // Many attackers of one victim. A resolver is not the victim of the tunnels through it.
        return finding is { Destination: { } victim, Kind: not AnomalyKind.DnsTunnel } && incident.HasFinding(
            old => old.Destination == victim && (old.Source is null || finding.Source is null
                ? old.Kind == finding.Kind || old.Port == finding.Port
                : old.Kind == finding.Kind && AreOnOneSide(old.Source, finding.Source, step.Home)));
    }
}
