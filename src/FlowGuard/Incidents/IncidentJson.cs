using System.Text.Json;
using FlowGuard.Alerts;
using FlowGuard.Flows;

namespace FlowGuard.Incidents;

/// <summary>Incidents as JSON, for incidents --json and the service's /incidents page.</summary>
internal static class IncidentJson
{
    /// <summary>One array, with a line for each.</summary>
    public static byte[] Render(IEnumerable<KeptIncident> incidents)
    {
        var text = new MemoryStream();
        text.Write("["u8);
        foreach ((int place, KeptIncident kept) in incidents.Index())
        {
            text.Write(place == 0 ? "\n"u8 : ",\n"u8);
            text.Write(JsonShapes.Line(json => Write(json, kept)));
        }

        text.Write("\n]\n"u8);
        return text.ToArray();
    }

    public static byte[] Render(KeptIncident kept) => [.. JsonShapes.Line(json => Write(json, kept)), (byte)'\n'];

    private static void Write(Utf8JsonWriter json, KeptIncident kept)
    {
        json.WriteStartObject();
        json.WriteString("id", kept.Id);
        json.WriteString("state", kept.IsOpen ? "open" : "closed");
        json.WriteString("severity", kept.Event.Severity.ToString().ToLowerInvariant());
        json.WriteString("kind", AnomalyClass.Of(kept.Event.Findings[0].Kind).Name);
        json.WriteString("start", EventTime.ToIso(kept.Event.Onset));
        json.WriteString("last_seen", EventTime.ToIso(kept.Event.LastSeen));
        json.WriteString("message", kept.Event.Cause);
        json.WriteStrings("hosts", kept.Event.Hosts.Select(host => host.ToString()));
        if (kept.Partition is { } partition)
            json.WriteNumber("partition", partition);
        json.WriteString("verdict", kept.Verdict?.Name);
        if (kept.Verdict is { } verdict)
        {
            json.WriteString("note", verdict.Note);
            json.WriteString("marked", EventTime.ToIso(verdict.Time));
            if (verdict.Rules is not null)
                json.WriteString("rules", verdict.Rules);
        }

        json.WriteEndObject();
    }
}
