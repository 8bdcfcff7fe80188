using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Streams.Exporters;

/// <summary>The incident of a whole feed that has fallen silent, or of one exporter.</summary>
/// <param name="Onset">The stream's event time when it opened.</param>
/// <param name="Threshold">The silence that opened it.</param>
/// <param name="Exporter">Null for the whole feed.</param>
internal sealed record SilenceIncident(long Onset, long Threshold, ExporterName? Exporter = null)
{
    private const string Detector = "feed";

    public IncidentEvent Event(IncidentPhase phase, long silence, string message)
    {
        double seconds = (double)silence / EventTime.Second;
        long time = Math.Min(Onset + silence, EventTime.Latest);
        string key = Exporter is null ? $"{Detector} {Onset}" : $"{Detector} {Exporter} {Onset}";
        Address[] hosts = Exporter is { Label: null, Address: var address } ? [address] : [];
        return new IncidentEvent
        {
            Id = Incident.Digest($"{key} {(int)phase}"),
            IncidentId = Incident.Digest(key),
            Phase = phase,
            Time = time,
            Onset = Onset,
            LastSeen = time,
            Severity = Severity.Medium,
            Message = message,
            Hosts = hosts,
            Findings =
            [
                new Finding
                {
                    Detector = Detector,
                    Kind = AnomalyKind.FeedSilent,
                    Onset = Onset,
                    Message = message,
                    Statistic = seconds,
                    Threshold = (double)Threshold / EventTime.Second,
                    Observed = seconds,
                    Usual = 0,
                    Unit = "seconds without a flow",
                },
            ],
        };
    }
}
