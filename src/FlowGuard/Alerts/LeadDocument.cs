using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

/// <summary>A lead in the Elastic Common Schema. It is an event and never an alert, so a SIEM makes no ticket of it.</summary>
internal static class LeadDocument
{
    /// <summary>One line of UTF-8, without its line break. The best lead has rank 1.</summary>
    public static byte[] Render(Lead lead, int rank, string? site) => JsonShapes.Line(json =>
    {
        Finding finding = lead.Finding;
        json.WriteStartObject();
        json.WriteString("@timestamp", EventTime.ToIso(lead.End));
        json.WriteString("message", finding.Message);
        json.WriteStartObject("event");
        json.WriteString("kind", "event");
        json.WriteString("id", lead.Id);
        json.WriteString("action", "lead");
        json.WriteStrings("category", "network", "intrusion_detection");
        json.WriteStrings("type", "info");
        json.WriteString("start", EventTime.ToIso(finding.Onset));
        json.WriteString("end", EventTime.ToIso(lead.End));
        json.WriteString("module", "flowguard");
        json.WriteString("dataset", "flowguard.lead");
        json.WriteEndObject();
        EcsDocument.WriteSubject(json, finding, finding.Hosts, lead.Names);
        EcsDocument.WriteObserver(json, site, exporters: []);
        json.WriteStartObject("flowguard");
        json.WriteStartObject("lead");
        json.WriteNumber("rank", rank);
        json.WriteReal("per_day", lead.PerDay);
        json.WriteEndObject();
        EvidenceJson.WriteEvidence(json, finding);
        json.WriteEndObject();
        json.WriteEndObject();
    });

    /// <summary>Writes leads as JSON Lines, in their order.</summary>
    public static void WriteAll(Stream output, IReadOnlyList<Lead> leads, string? site)
    {
        for (int i = 0; i < leads.Count; i++)
            output.Write([.. Render(leads[i], rank: i + 1, site), (byte)'\n']);
    }
}
