using System.Text.Json;
using FlowGuard.Alerts;
using FlowGuard.Detection.Explanations;
using FlowGuard.Flows;

namespace FlowGuard.Report;

/// <summary>A host's report as one JSON object, for explain --json and the service's /hosts page.</summary>
internal static class HostJson
{
    public static byte[] Render(HostReport report) => JsonShapes.Line(json =>
    {
        HostExplanation host = report.Explanation;
        json.WriteStartObject();
        WriteHost(json, report, "address", host.Host);
        EcsDocument.WriteWhereabouts(json, host.Usual.Whereabouts);
        json.WriteBoolean("learning", report.IsLearning);
        WriteUsual(json, report, host.Usual);
        json.WriteList("activities", host.Activities, activity => WriteActivity(json, report, activity));
        json.WriteNumber("more_activities", host.Omitted);
        json.WriteNumber("hidden_flows", report.Hidden);
        json.WriteList("incidents", report.Incidents, incident =>
        {
            json.WriteString("id", incident.IncidentId);
            json.WriteString("start", EventTime.ToIso(incident.Onset));
            json.WriteString("message", incident.Cause);
        });
        json.WriteEndObject();
    });

    private static void WriteHost(Utf8JsonWriter json, HostReport report, string field, Address host, string? domain = null)
    {
        json.WriteString(field, host.ToString());
        if (report.Names.Of(host) is { } name)
            json.WriteString(field == "address" ? "name" : $"{field}_name", name);
        if ((domain ?? report.Explanation.Usual.Domains.GetValueOrDefault(host)) is { } known)
            json.WriteString(field == "address" ? "domain" : $"{field}_domain", known);
    }

    private static void WriteUsual(Utf8JsonWriter json, HostReport report, UsualBehaviour usual)
    {
        json.WriteStartObject("usual");
        json.WriteString("role", usual.Role.ToString().ToLowerInvariant());
        json.WriteNumber("baseline_seconds", usual.Observed / EventTime.Second);
        json.WriteBoolean("only_peaks", usual.HasOnlyPeaks);
        json.WriteReal("made_per_hour", usual.MadePerHour);
        json.WriteReal("answered_per_hour", usual.ServedPerHour);
        json.WriteList("services", usual.Services, service =>
        {
            json.WriteString("service", service.Service.ToString());
            json.WriteString("as", Side(service.AsServer));
            json.WriteReal("share", service.Share);
        });
        json.WriteList("peers", usual.Peers, peer =>
        {
            WriteHost(json, report, "peer", peer.Peer);
            json.WriteReal("share", peer.Share);
        });
        json.WriteList("steady_calls", usual.SteadyCalls, call =>
        {
            WriteHost(json, report, "peer", call.Peer);
            json.WriteString("service", call.Service.ToString());
            json.WriteReal("every_seconds", (double)call.Pause / EventTime.Second);
        });
        json.WriteStartArray("hours");
        foreach (double share in usual.Hours)
            json.WriteNumberValue(Math.Round(share, 4));
        json.WriteEndArray();
        json.WriteStrings("peaks", usual.Peaks.Select(UsualWording.Describe));
        json.WriteStrings("peer_of", usual.PeerOf.Select(host => host.ToString()));
        json.WriteEndObject();
    }

    private static void WriteActivity(Utf8JsonWriter json, HostReport report, Activity activity)
    {
        json.WriteString("verdict", activity.Verdict.ToString().ToLowerInvariant());
        json.WriteString("message", activity.Message);
        json.WriteString("start", EventTime.ToIso(activity.Start));
        json.WriteString("end", EventTime.ToIso(activity.End));
        json.WriteReal("nearness", activity.Nearness);
        if (activity.Peer(report.Explanation.Host) is { } peer)
            WriteHost(json, report, "peer", peer, activity.Domain);
        if (activity.Traffic is { } traffic)
        {
            if (traffic.Service != default)
                json.WriteString("service", traffic.Service.ToString());
            json.WriteString("as", Side(traffic.AsServer));
            json.WriteBoolean("new_peer", traffic.IsNewPeer);
            json.WriteNumber("connections", traffic.Connections);
            json.WriteNumber("unanswered", traffic.Unanswered);
            json.WriteNumber("bytes_sent", Math.Round(traffic.Sent));
            json.WriteNumber("bytes_received", Math.Round(traffic.Received));
        }

        if (activity.Pause > 0)
            json.WriteReal("every_seconds", (double)activity.Pause / EventTime.Second);
        if (activity.Anomaly is not { } anomaly)
            return;
        json.WriteStartObject("evidence");
        EvidenceJson.WriteMeasures(json, anomaly.Finding);
        json.WriteReal("per_day", anomaly.PerDay);
        json.WriteEndObject();
    }

    private static string Side(bool asServer) => asServer ? "server" : "client";
}
