using System.Text.Json;
using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

/// <summary>An alert as a Detection Finding of the Open Cybersecurity Schema Framework.</summary>
internal static class OcsfFinding
{
    private const string SchemaVersion = "1.3.0";
    private const int FindingsCategory = 2;
    private const int DetectionFindingClass = 2004;
    private const int StatisticalAnalytic = 3;
    private const int IpAddressObservable = 2;

    public static void Write(Utf8JsonWriter json, Alert alert)
    {
        IncidentEvent incident = alert.Event;
        (string activity, int statusId, string status) = incident.Phase switch
        {
            IncidentPhase.Open => ("Create", 1, "New"),
            IncidentPhase.Update => ("Update", 2, "In Progress"),
            _ => ("Close", 4, "Resolved"),
        };
        json.WriteStartObject();
        Named("category_uid", FindingsCategory, "category_name", "Findings");
        Named("class_uid", DetectionFindingClass, "class_name", "Detection Finding");
        Named("activity_id", (int)incident.Phase, "activity_name", activity);
        Named("type_uid", (DetectionFindingClass * 100) + (int)incident.Phase, "type_name", $"Detection Finding: {activity}");
        Named("status_id", statusId, "status", status);
        int severity = incident.Severity switch { Severity.Low => 2, Severity.Medium => 3, Severity.High => 4, _ => 5 };
        Named("severity_id", severity, "severity", incident.Severity.ToString());
        json.WriteNumber("time", incident.Time / EventTime.Millisecond);
        json.WriteString("message", incident.Message);

        json.WriteStartObject("metadata");
        json.WriteString("version", SchemaVersion);
        json.WriteString("uid", alert.Id);
        json.WriteObject("product", ("name", Alert.Product), ("vendor_name", Alert.Product), ("version", Alert.Version));
        json.WriteEndObject();

        WriteFindingInfo(json, alert);
        json.WriteObjects("evidences", alert.Lead.Samples, flow =>
        {
            WriteEndpoint(json, "src_endpoint", alert, flow, flow.Source, flow.SourcePort);
            WriteEndpoint(json, "dst_endpoint", alert, flow, flow.Destination, flow.DestinationPort);
        });
        json.WriteObjects("observables", incident.Hosts, host =>
        {
            json.WriteString("name", host == alert.Lead.Destination ? "evidences.dst_endpoint.ip" : "evidences.src_endpoint.ip");
            Named("type_id", IpAddressObservable, "type", "IP Address");
            json.WriteString("value", host.ToString());
        });
        json.WriteStartObject("unmapped");
        EvidenceJson.Write(json, alert);
        json.WriteEndObject();
        json.WriteEndObject();

        void Named(string numberField, int number, string nameField, string name)
        {
            json.WriteNumber(numberField, number);
            json.WriteString(nameField, name);
        }
    }

    private static void WriteFindingInfo(Utf8JsonWriter json, Alert alert)
    {
        json.WriteStartObject("finding_info");
        json.WriteString("uid", alert.IncidentId);
        json.WriteString("title", alert.Class.Title);
        json.WriteString("desc", alert.Event.Message);
        json.WriteStrings("types", alert.Class.Name);
        json.WriteNumber("first_seen_time", alert.Event.Onset / EventTime.Millisecond);
        json.WriteNumber("last_seen_time", alert.Event.LastSeen / EventTime.Millisecond);
        json.WriteStartObject("analytic");
        json.WriteString("name", alert.Lead.Detector);
        json.WriteNumber("type_id", StatisticalAnalytic);
        json.WriteString("type", "Statistical");
        json.WriteEndObject();
        json.WriteObjects<AttackTechnique>("attacks", alert.Class.Attack is { } known ? [known] : [], attack =>
        {
            json.WriteObject("tactic", ("uid", attack.TacticId), ("name", attack.Tactic));
            json.WriteObject("technique", ("uid", attack.Id), ("name", attack.Name));
        });
        json.WriteEndObject();
    }

    private static void WriteEndpoint(Utf8JsonWriter json, string name, Alert alert, in Flow flow, Address host, ushort port)
    {
        json.WriteStartObject(name);
        json.WriteString("ip", host.ToString());
        if (alert.Event.Annotations.NameOf(host) is { } hostName)
            json.WriteString("name", hostName);
        if (flow.Has(FlowFields.Ports) && !IpProtocol.IsIcmp(flow.Protocol))
            json.WriteNumber("port", port);
        json.WriteEndObject();
    }
}
