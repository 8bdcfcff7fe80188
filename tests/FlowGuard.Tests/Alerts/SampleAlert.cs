using FlowGuard.Alerts;
using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Flows;

namespace FlowGuard.Tests.Alerts;

/// <summary>An alert with every optional part filled in.</summary>
internal static class SampleAlert
{
    private const long Onset = 1_741_000_000 * EventTime.Second;

    public static Alert Of(AnomalyKind kind = AnomalyKind.PortScan, IncidentPhase phase = IncidentPhase.Open,
        string message = "A scan", string source = "10.0.4.7", string name = "files")
    {
        (Address from, Address to) = (Address.Parse(source), Address.Parse("10.0.0.9"));
        var finding = new Finding
        {
            Detector = "host",
            Kind = kind,
            Onset = Onset,
            Message = message,
            Statistic = double.PositiveInfinity,
            Threshold = 12,
            Observed = 212,
            Usual = double.NaN,
            Unit = "ports",
            Hosts = [from, to],
            Source = from,
            Destination = to,
            Protocol = IpProtocol.Tcp,
            Port = 445,
            Peers = [new("10.0.0.9", 212)],
            Services = [new("tcp/445", 212)],
            Samples =
            [
                new Flow
                {
                    Start = Onset,
                    Source = from,
                    Destination = to,
                    Protocol = IpProtocol.Tcp,
                    Known = FlowFields.Protocol | FlowFields.Ports,
                },
            ],
        };
        var change = new IncidentEvent
        {
            Id = $"event-{phase}",
            IncidentId = "incident",
            Phase = phase,
            Time = Onset + EventTime.Minute,
            Onset = Onset,
            LastSeen = Onset + EventTime.Second,
            Severity = Severity.High,
            Message = message,
            Hosts = finding.Hosts,
            Findings = [finding],
        };
        var names = new AssetNames([new() { Network = $"{to}", Name = name }]);
        return new Alert(IncidentAnnotations.AddTo(change, IncidentScope.Of([finding]), names, TimeZoneInfo.Utc));
    }
}
