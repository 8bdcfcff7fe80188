using FlowGuard.Detection.Baseline;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>The behaviours behind the findings of the incidents that an analyst has confirmed as attacks.</summary>
internal sealed class ConfirmedBehaviours(IReadOnlyList<Finding> findings)
{
    private readonly ILookup<Address?, Finding> _bySource = findings.ToLookup(finding => finding.Source),
        _byDestination = findings.ToLookup(finding => finding.Destination);

    public bool IsEmpty => findings.Count == 0;

    /// <summary>When a behaviour began to be part of such an incident; null where it is of none.</summary>
    public long? Since(Behaviour behaviour)
    {
        ILookup<Address?, Finding> byHost = behaviour.Measure.IsOfResponder ? _byDestination : _bySource;
        return byHost.Contains(behaviour.Host) ? Earliest(byHost[behaviour.Host], behaviour) : null;
    }

    private static long? Earliest(IEnumerable<Finding> ofHost, Behaviour behaviour) => ofHost
        .Where(finding => IsOnService(finding, behaviour) && CanShow(behaviour.Measure, finding.Kind))
        .Min(finding => (long?)finding.Onset);

    private static bool IsOnService(Finding finding, Behaviour behaviour) =>
        (behaviour.Service.Protocol == 0 || (finding.Protocol ?? behaviour.Service.Protocol) == behaviour.Service.Protocol)
        && (behaviour.Service.Port == 0 || behaviour.Service.IsRarePorts
            || (finding.Port ?? behaviour.Service.Port) == behaviour.Service.Port);

    // A conversation's score may show any kind, and a count is named after its service or its pace.
    private static bool CanShow(Measure measure, AnomalyKind kind) => measure.IsOfStreams || measure.Kind == kind
        || (measure.Kind, kind) is (AnomalyKind.HostScan or AnomalyKind.Flood, AnomalyKind.Spam)
            or (AnomalyKind.Flood, AnomalyKind.PasswordGuessing or AnomalyKind.CommandChannel)
            or (AnomalyKind.PasswordGuessing, AnomalyKind.Flood) or (AnomalyKind.Tunnel, AnomalyKind.DnsTunnel);
}
