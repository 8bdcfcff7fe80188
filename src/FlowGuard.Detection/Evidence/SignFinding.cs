using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Hosts;
using FlowGuard.Detection.Population;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Evidence;

/// <summary>Makes the finding of a sign, for an alert or a lead.</summary>
internal static class SignFinding
{
    /// <summary>
    /// Added to the evidence and its threshold, so that 0 is what clean traffic reaches a thousand times a day.
    /// </summary>
    public static readonly double Offset = Math.Log(1000);

    public static Finding Of(Sign sign, double threshold, long stepLength)
    {
        (Behaviour behaviour, Measure measure, FlowDetail? detail) = (sign.Behaviour, sign.Measure.Base, sign.Detail);
        Address? peer = measure.IsPerPeer ? sign.Peer
            : measure == Measure.Sweep ? detail?.MainPeer
            : measure.Kind is AnomalyKind.HostScan or AnomalyKind.BehaviourChange or AnomalyKind.Outage
                || measure == Measure.MailPeers ? null
            : detail?.MainPeer;
        Service? service = (measure.Scope & (Scope.Service | Scope.Class)) != 0 ? Service.Of(sign.Sample)
            : measure == Measure.Unreachable ? (behaviour.Host == default ? null : Service.Of(sign.Sample))
            : measure == Measure.Ports || measure.Kind == AnomalyKind.BehaviourChange ? null
            : detail?.MainService;
        Address? host = behaviour.Host == default ? null : behaviour.Host, client = sign.Client == default ? null : sign.Client;
        (Address? source, Address? destination) = measure.IsOfResponder ? (peer, host) : (host, peer);
        long interval = sign.Measure.IntervalFor(stepLength);
        var wording = new SignWording(sign, peer, service ?? behaviour.Service, interval);
        AnomalyKind kind = KindOf(sign, peer, interval);

        // The sources of a flood from many are as likely as not forged, so only its victim is named.
        IEnumerable<Address> others = peer is null && !measure.IsOfResponder ? detail?.TopPeers().Take(4) ?? [] : [];
        bool neededProbing = sign.Inspection == Inspection.Confirmed && sign.PeakStatistic - Inspector.Margin < threshold;
        return new Finding
        {
            Detector = neededProbing ? DetectorNames.Probing : measure.Detector,
            Kind = kind,
            Onset = sign.Onset,
            Message = (client is null ? "" : $"For its client {client}, ") + wording.Sentence(kind),
            Statistic = Offset + sign.PeakStatistic,
            Threshold = Offset + threshold,
            Observed = Math.Round(wording.Scale * sign.Peak),
            Usual = wording.Usual,
            Unit = wording.Unit,
            Hosts = [.. new[] { client, source, destination }.OfType<Address>().Concat(others).Distinct()],
            Source = client ?? source,
            Destination = destination,
            Protocol = (service ?? behaviour.Service).Protocol is > 0 and var protocol ? protocol : null,
            Port = service?.Port is > 0 and var port ? port : null,
            Peers = detail?.PeerTallies() ?? [],
            Services = detail?.ServiceTallies() ?? [],
            Samples = detail is null ? [sign.Sample] : [.. detail.Samples],
        };
    }

    private static AnomalyKind KindOf(Sign sign, Address? peer, long interval)
    {
        Measure measure = sign.Measure.Base;
        bool isOutbound = sign.Behaviour.Direction == Direction.Outbound;
        if (measure == Measure.Calls && sign.Pause > 0)
            return AnomalyKind.Beacon;
        if (measure == Measure.Sweep && peer is not null)
            return AnomalyKind.PortScan;
        if (measure == Measure.Oversized)
            return Priors.IsDns(Service.Of(sign.Sample)) ? AnomalyKind.DnsTunnel : AnomalyKind.Tunnel;

        // No faster than ordinary use of a server is no flood: it is a program that is refused and tries again.
        double perMinute =
            sign.Peak * sign.Sample.Scale() * EventTime.Minute / Math.Clamp(sign.LastSeen - sign.Onset, 1, Math.Max(1, interval));
        return measure is { Kind: AnomalyKind.Flood, IsOfFailures: true } && isOutbound && peer is not null
            && perMinute <= Measure.Repeats.Prior.Outbound ? AnomalyKind.CommandChannel : measure.Kind;
    }
}
