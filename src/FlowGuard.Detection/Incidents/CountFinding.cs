using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Makes the finding of a count's anomaly, for an alert or a lead.</summary>
internal static class CountFinding
{
    public static Finding Of(Anomaly anomaly, double threshold, long stepLength)
    {
        (Behaviour behaviour, Measure measure, FlowDetail? detail) = (anomaly.Behaviour, anomaly.Measure.Base, anomaly.Detail);
        Address? peer = measure.IsPerPeer ? anomaly.Peer
            : measure.IsOfLookups ? anomaly.Sample.Destination
            : measure.Kind is AnomalyKind.HostScan or AnomalyKind.Outage ? null
            : detail?.MainPeer;
        Service? service = (measure.Scope & Scope.Service) != 0 ? Service.Of(anomaly.Sample)
            : measure == Measure.Unreachable ? (behaviour.Host == default ? null : Service.Of(anomaly.Sample))
            : measure == Measure.Ports ? null
            : detail?.MainService;
        Address? host = behaviour.Host == default ? null : behaviour.Host, client = anomaly.Client == default ? null
            : anomaly.Client;
        (Address? source, Address? destination) = measure.IsOfResponder ? (peer, host) : (host, peer);
        long interval = anomaly.Measure.IntervalFor(stepLength);
        var wording = new CountWording(anomaly, peer, service ?? behaviour.Service, interval);
        AnomalyKind kind = KindOf(anomaly, peer, interval);

        // The sources of a flood from many are as likely as not forged, so only its victim is named.
        IEnumerable<Address> others = peer is null && !measure.IsOfResponder ? detail?.TopPeers().Take(4) ?? [] : [];
        bool neededProbing = anomaly.Inspection == Inspection.Confirmed && anomaly.PeakStatistic - Inspector.Margin < threshold;
        return new Finding
        {
            Detector = neededProbing ? DetectorNames.Probing : measure.Detector,
            Kind = kind,
            Onset = anomaly.Onset,
            Message = (client is null ? "" : $"For its client {client}, ") + wording.Sentence(kind),
            Reasons = wording.Reasons(),
            Statistic = Calibrator.Offset + anomaly.PeakStatistic,
            Threshold = Calibrator.Offset + threshold,
            Observed = Math.Round(wording.Scale * anomaly.Peak),
            Usual = wording.Usual,
            Unit = wording.Unit,
            Hosts = [.. new[] { client, source, destination }.OfType<Address>().Concat(others).Distinct()],
            Source = client ?? source,
            Destination = destination,
            Domain = measure == Measure.NameData ? anomaly.Name?.Domain : PeerWords.NameOf(anomaly, destination),
            Protocol = (service ?? behaviour.Service).Protocol is > 0 and var protocol ? protocol : null,
            Port = service?.Port is > 0 and var port ? port : null,
            Peers = detail?.PeerTallies() ?? [],
            Services = detail?.ServiceTallies() ?? [],
            Samples = detail is null ? [anomaly.Sample] : [.. detail.Samples],
        };
    }

    private static AnomalyKind KindOf(Anomaly anomaly, Address? peer, long interval)
    {
        Measure measure = anomaly.Measure.Base;
        bool isOutbound = anomaly.Behaviour.Direction == Direction.Outbound;
        if (isOutbound && measure.Kind is AnomalyKind.HostScan or AnomalyKind.Flood
            && WellKnownPorts.IsMail(anomaly.Behaviour.Service))
            return AnomalyKind.Spam;
        if (measure == Measure.Oversized && WellKnownPorts.IsDns(anomaly.Behaviour.Service))
            return AnomalyKind.DnsTunnel;
        if (measure == Measure.Repeats && WellKnownPorts.IsLogin(anomaly.Behaviour.Service))
            return AnomalyKind.PasswordGuessing;
        if (measure == Measure.LoginsReceived && !WellKnownPorts.IsLogin(anomaly.Behaviour.Service))
            return AnomalyKind.Flood;

        // No faster than ordinary use of a server is no flood: it is a program that is refused and tries again.
        double perMinute =
            anomaly.Peak * anomaly.Sample.Scale() * EventTime.Minute / Math.Clamp(anomaly.Until - anomaly.Onset, 1,
                Math.Max(1, interval));
        return measure is { Kind: AnomalyKind.Flood, IsOfFailures: true } && isOutbound && peer is not null
            && perMinute <= Measure.Repeats.Prior.Outbound ? AnomalyKind.CommandChannel : measure.Kind;
    }
}
