using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Terminal;

/// <summary>The incidents of a replay, one a line, in the order of their onsets.</summary>
internal static class IncidentTable
{
    public static void Write(TextWriter output, List<IncidentEvent> incidents, long flows, long span)
    {
        output.WriteLine($"{(incidents.Count == 0 ? "No incidents" : Words.Count(incidents.Count, "incident"))} in {Words.Count(flows, "flow")} over {Words.Span(span)}");
        if (incidents.Count > 0)
            output.WriteLine($"{"Start (UTC)",-19}  {"Severity",-8}  What happened");
        foreach (IncidentEvent incident in incidents.OrderBy(incident => incident.Onset))
            output.WriteLine($"{EventTime.ToDate(incident.Onset):yyyy-MM-dd HH:mm:ss}  {incident.Severity,-8}  {incident.Findings[0].Message}");
    }
}
