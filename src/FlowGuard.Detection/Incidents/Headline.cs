using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>
/// Chooses the finding that gives an incident its kind and its sentence: that of the traffic with the strongest evidence. Where
/// several tests have seen that traffic, it is the one that says most about the cause.
/// </summary>
internal static class Headline
{
    // Outnumbered by this much, the failures of known clients are the effect of a flood and not the cause of it.
    private const int FloodOverOutage = 50;

    // Findings of these precisions each name an attack of a host, so among them the evidence decides.
    private const int LeastOfAnAttack = 6, MostOfAnAttack = 9;

    public static Finding Of(List<Finding> findings)
    {
        if (findings.Count == 1)
            return findings[0];
        Finding best = findings.MaxBy(finding => Precision(finding, findings))!;
        if (Precision(best, findings) is < LeastOfAnAttack or > MostOfAnAttack)
            return best;
        List<Finding> attacks = findings.FindAll(finding => Precision(finding, findings) >= LeastOfAnAttack);
        Finding strongest = attacks.MaxBy(Margin)!;
        return attacks.Where(finding => IsSameTraffic(finding, strongest)).MaxBy(finding => Precision(finding, findings))!;
    }

    private static double Margin(Finding finding) => finding.Statistic - finding.Threshold;

    // One conversation may be a part of a sweep, but does not stand for it.
    private static bool IsSameTraffic(Finding view, Finding strongest) => view == strongest
        || (view.Source == strongest.Source && (view.Port == strongest.Port || view.Port is null || strongest.Port is null)
            && (view.Destination == strongest.Destination || (view.Destination is null && view.Port == strongest.Port))
            && strongest.Kind != AnomalyKind.PortScan);

    // Any scan or guessing that is fast enough is also a flood.
    private static int Precision(Finding finding, List<Finding> all) =>
        finding.Listing is not null ? (finding.Unit == Finding.Lookups ? 13 : 14)
        : finding.Path.Count > 1 ? 12
        : finding.IsNetworkWide ? (finding.Hosts.Count > 0 ? 2 : finding.Kind == AnomalyKind.Surge ? 1 : 0)
        : finding.Kind switch
        {
            AnomalyKind.Outage => all.Exists(other => other.Kind is AnomalyKind.Flood or AnomalyKind.HeldConnections
                && (other.Observed > FloodOverOutage * finding.Observed || other.Onset < finding.Onset - EventTime.Minute)) ? 3
                    : 11,
            AnomalyKind.BehaviourChange => 3,
            AnomalyKind.Flood => 4,

            // The packets of a flood may also look like a program that cannot reach its server.
            AnomalyKind.CommandChannel or AnomalyKind.Beacon when all.Exists(other =>
                other is { Kind: AnomalyKind.Flood, IsNetworkWide: false } && other.Destination == finding.Destination) => 3,

            // Connections that are held are also small.
            AnomalyKind.PasswordGuessing when all.Exists(other => other.Kind == AnomalyKind.HeldConnections) => 5,
            AnomalyKind.Upload => 8,
            AnomalyKind.DnsTunnel or AnomalyKind.Tunnel or AnomalyKind.Spam => 9,
            AnomalyKind.CommandChannel => 6,
            _ => 7,
        };
}
