using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;
using static FlowGuard.Detection.SuppressionRule;

namespace FlowGuard.Detection.Incidents.Suppression;

/// <summary>A suppression rule as a test of findings and of flows. An empty list matches anything.</summary>
internal sealed class CompiledRule(
    Subnet[] sources,
    Subnet[] destinations,
    string[] domains,
    (ushort First, ushort Last)[] ports,
    byte[] protocols,
    string[] detectors,
    AnomalyKind[] kinds, Func<long, bool> inTime)
{
    public string[] NamedDomains => domains;

    /// <summary>The rule must be valid.</summary>
    public static CompiledRule Of(SuppressionRule rule, TimeZoneInfo zone) => new(
        [.. Items(rule.Source).Select(Subnet.Parse)],
        [.. Items(rule.Destination).Select(Subnet.Parse)],
        [.. Items(rule.Domain).Select(text => Domains.Parse(text)!)],
        [.. Items(rule.Port).Select(text => ParseRange(text)!.Value)],
        [.. Items(rule.Protocol).Select(text => ParseProtocol(text)!.Value)],
        Items(rule.Detector?.ToLowerInvariant()),
        [.. Items(rule.Kind).Select(text => KindNames.Parse(text)!.Value)],
        rule.CompileTimes(zone));

    /// <summary>Whether a name is within one of the domains.</summary>
    public static bool HoldsName(string[] domains, ReadOnlySpan<char> name)
    {
        foreach (string domain in domains)
        {
            if (Domains.IsWithin(name, domain))
                return true;
        }

        return false;
    }

    /// <summary>Whether the rule picks out flows that the host detector should neither judge nor learn from.</summary>
    public bool SiftsFlows(long time) =>
        sources.Length + destinations.Length + domains.Length + ports.Length + protocols.Length > 0
        && kinds.Length == 0 && Covers(DetectorNames.Host) && inTime(time);

    public bool Matches(in Flow flow, RulePeers peers) => Holds(sources, flow.Source) && Holds(destinations, flow.Destination)
        && HoldsPort(flow.DestinationPort) && HoldsProtocol(flow.Protocol)
        && (domains.Length == 0 || HoldsName(domains, peers.NameOf(flow.Source, flow.Destination)));

    /// <summary>Without the peers, a rule with a domain matches only a finding that has a name of its own.</summary>
    public bool Matches(Finding finding, long time, RulePeers? peers) => inTime(time) && HoldsKind(finding.Kind)
        && (Covers(finding.Detector) || Covers(finding.Witness) || Covers(FormerDetector(finding)))
        && (sources.Length == 0 || All(finding, finding.Source, flow => flow.Source, host => Holds(sources, host)))
        && (destinations.Length == 0
            || All(finding, finding.Destination, flow => flow.Destination, host => Holds(destinations, host)))
        && (domains.Length == 0 || HoldsNameOf(finding, peers))
        && (ports.Length == 0 || All(finding, finding.Port, flow => flow.DestinationPort, HoldsPort))
        && (protocols.Length == 0 || All(finding, finding.Protocol, flow => flow.Protocol, HoldsProtocol));

    // A rule that names a detector also holds for what that reported in an earlier release, and another reports now.
    private static string FormerDetector(Finding finding) =>
        finding is
        {
            Witness: DetectorNames.Host,
            Kind: AnomalyKind.PasswordGuessing or AnomalyKind.HeldConnections or AnomalyKind.Upload or AnomalyKind.Tunnel,
        } ? DetectorNames.Hmm
        : finding.Witness is not (DetectorNames.Hmm or DetectorNames.Hoeffding or DetectorNames.Outage) ? finding.Detector
        : finding.Kind is AnomalyKind.CommandChannel or AnomalyKind.Beacon ? DetectorNames.Beacon
        : DetectorNames.Host;

    // Where a finding has no single value, as a scan has no one target, all of its sample flows must match.
    private static bool All<T>(Finding finding, T? single, Func<Flow, T> field, Func<T, bool> holds)
        where T : struct =>
        single is { } value ? holds(value) : finding.Samples.Count > 0 && finding.Samples.Select(field).All(holds);

    private static bool Holds(Subnet[] subnets, Address host)
    {
        foreach (Subnet subnet in subnets)
        {
            if (subnet.Contains(host))
                return true;
        }

        return subnets.Length == 0;
    }

    private bool HoldsNameOf(Finding finding, RulePeers? peers) => finding switch
    {
        { Domain: { } name } => HoldsName(domains, name),
        { Source: { } client, Destination: { } peer } => HoldsName(domains, peers?.NameOf(client, peer)),
        _ => finding.Samples.Count > 0
            && finding.Samples.All(flow => HoldsName(domains, peers?.NameOf(flow.Source, flow.Destination))),
    };

    private bool HoldsPort(ushort port)
    {
        foreach ((ushort first, ushort last) in ports)
        {
            if (port >= first && port <= last)
                return true;
        }

        return ports.Length == 0;
    }

    private bool HoldsProtocol(byte protocol) => protocols.Length == 0 || protocols.Contains(protocol);

    // A dead feed hides everything, so only a rule that names it silences it.
    // What a host does also shows as a change of mix, volume or behaviour that names it.
    private bool HoldsKind(AnomalyKind kind) => kinds.Contains(kind)
        || (kinds.Length == 0 && kind != AnomalyKind.FeedSilent)
        || (KindNames.IsSideEffect(kind) && sources.Length + destinations.Length + domains.Length > 0);

    private bool Covers(string detector) => detectors.Length == 0 || detectors.Contains(detector);
}
