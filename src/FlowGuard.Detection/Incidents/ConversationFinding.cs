using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Makes the finding of a conversation's anomaly, for an alert or a lead.</summary>
internal static class ConversationFinding
{
    public static Finding Of(Anomaly anomaly, double threshold, SharedBaseline shared)
    {
        StreamEvidence stream = anomaly.Stream!;
        StreamTotals totals = stream.Totals;
        Service service = Service.Of(anomaly.Sample);
        Address? client = anomaly.Client == default ? null : anomaly.Client;
        List<string> reasons = ConversationReasons.Of(anomaly, shared);
        bool isOfBytes = anomaly.Kind is AnomalyKind.Upload or AnomalyKind.DnsTunnel or AnomalyKind.Tunnel;
        return new Finding
        {
            Detector = anomaly.Kind == AnomalyKind.Beacon && !shared.HasFilter ? DetectorNames.Beacon : anomaly.Measure.Detector,
            Kind = anomaly.Kind,
            Onset = anomaly.Onset,
            Message = (client is null ? "" : $"For its client {client}, ") + string.Join("; ", reasons.Prepend(What(anomaly))),
            Reasons = reasons,
            Lasts = anomaly.Behaviour.Direction == Direction.Inbound ? Finding.Quiet : anomaly.Patience,
            Statistic = Calibrator.Offset + anomaly.PeakStatistic,
            Threshold = Calibrator.Offset + threshold,
            Observed = isOfBytes ? totals.Sent : Math.Max(1, totals.Connections),
            Usual = 0,
            Unit = isOfBytes ? "bytes" : "connections",
            Hosts = [.. new[] { client, anomaly.Behaviour.Host, anomaly.Peer }.OfType<Address>().Distinct()],
            Source = client ?? anomaly.Behaviour.Host,
            Destination = anomaly.Peer,
            Domain = anomaly.Name?.Text,
            Protocol = service.Protocol > 0 ? service.Protocol : null,
            Port = service.Port > 0 ? service.Port : null,
            Peers = anomaly.Detail?.PeerTallies() ?? [],
            Services = anomaly.Detail?.ServiceTallies() ?? [],
            Samples = anomaly.Detail is { } detail ? [.. detail.Samples] : [anomaly.Sample],
        };
    }

    private static string What(Anomaly anomaly)
    {
        StreamEvidence stream = anomaly.Stream!;
        StreamTotals totals = stream.Totals;
        Service service = Service.Of(anomaly.Sample);
        bool isNewPeer = anomaly.Behaviour.Direction == Direction.Outbound && stream.Inputs.Get(Input.IsNew) > 0;
        string peer = $"{(isNewPeer ? "the new peer " : "")}{PeerWords.Of(anomaly, anomaly.Peer, service)}";
        string span = Words.Span(Math.Max(EventTime.Second, stream.End - totals.Since));
        Address host = anomaly.Behaviour.Host;
        if (anomaly.Kind is AnomalyKind.Upload or AnomalyKind.DnsTunnel or AnomalyKind.Tunnel && totals.Sent > 0)
            return $"{host} sent {Words.Bytes(totals.Sent)} to {peer} in {span}";
        if (totals.Connections <= 1 && totals.FurtherMinutes > 0)
            return $"{host} kept a connection to {peer} open for {span}";

        string count = Words.Count(totals.Connections, "connection");
        string failed = totals.Unanswered == totals.Connections ? ", none answered" : "";
        return anomaly.Kind == AnomalyKind.Beacon && stream.KeepsBeat
            ? $"{host} connected to {peer} every {Words.Span(stream.Pause)}, {Words.Count(totals.Spaced, "time")} in {span}"
                + (totals.Connections > totals.Spaced ? $", with {count}" : "") + failed
            : $"{host} made {count} to {peer} in {span}{failed}";
    }
}
