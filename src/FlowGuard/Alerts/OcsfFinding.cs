using System.Text.Json;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

/// <summary>An alert as a Detection Finding of the Open Cybersecurity Schema Framework.</summary>
internal static class OcsfFinding
{
    private const string SchemaVersion = "1.3.0";
    private const int FindingsCategory = 2;
    private const int DetectionFindingClass = 2004;
    private const int RuleAnalytic = 1, StatisticalAnalytic = 3;
    private const int HostnameObservable = 1, IpAddressObservable = 2;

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
        WriteEvidences(json, alert);
        List<(string Field, int TypeId, string Type, string Value)> observables =
        [
            .. incident.Hosts.Select(host => (host == alert.Lead.Destination ? "dst_endpoint.ip" : "src_endpoint.ip",
                IpAddressObservable, "IP Address", $"{host}")),
        ];
        if (alert.Lead.Domain is { } domain)
            observables.Add(("dst_endpoint.hostname", HostnameObservable, "Hostname", domain));
        json.WriteObjects("observables", observables, observable =>
        {
            json.WriteString("name", $"evidences.{observable.Field}");
            Named("type_id", observable.TypeId, "type", observable.Type);
            json.WriteString("value", observable.Value);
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
        if (alert.Link is { } link)
            json.WriteString("src_url", link);
        json.WriteStrings("types", alert.Class.Name);
        json.WriteNumber("first_seen_time", alert.Event.Onset / EventTime.Millisecond);
        json.WriteNumber("last_seen_time", alert.Event.LastSeen / EventTime.Millisecond);
        json.WriteStartObject("analytic");
        json.WriteString("name", alert.Lead.Detector);
        json.WriteNumber("type_id", alert.Lead.IsOfSettings ? RuleAnalytic : StatisticalAnalytic);
        json.WriteString("type", alert.Lead.IsOfSettings ? "Rule" : "Statistical");
        json.WriteEndObject();
        json.WriteObjects<AttackTechnique>("attacks", alert.Class.Attack is { } known ? [known] : [], attack =>
        {
            json.WriteObject("tactic", ("uid", attack.TacticId), ("name", attack.Tactic));
            json.WriteObject("technique", ("uid", attack.Id), ("name", attack.Name));
        });
        json.WriteEndObject();
    }

    // A lookup or a hello has no sample flow, but its endpoints are evidence all the same.
    private static void WriteEvidences(Utf8JsonWriter json, Alert alert)
    {
        Finding lead = alert.Lead;
        List<(Address? Source, ushort? SourcePort, Address? Destination, ushort? Port)> evidences =
        [
            .. lead.Samples.Select(flow => (flow.Source, PortOf(flow, flow.SourcePort), flow.Destination,
                PortOf(flow, flow.DestinationPort))),
        ];
        if (evidences.Count == 0 && lead.Domain is not null)
            evidences.Add((lead.Source, null, lead.Destination, lead.Port));
        json.WriteObjects("evidences", evidences, each =>
        {
            if (each.Source is not null)
                WriteEndpoint(json, "src_endpoint", alert, each.Source, each.SourcePort, domain: null);
            string? domain = each.Destination == (lead.Destination ?? each.Destination) ? lead.Domain : null;
            WriteEndpoint(json, "dst_endpoint", alert, each.Destination, each.Port, domain);
        });

        static ushort? PortOf(Flow flow, ushort port) =>
            flow.Has(FlowFields.Ports) && !IpProtocol.IsIcmp(flow.Protocol) ? port : null;
    }

    private static void WriteEndpoint(Utf8JsonWriter json, string name, Alert alert, Address? host, ushort? port, string? domain)
    {
        json.WriteStartObject(name);
        if (host is not null)
            json.WriteString("ip", host.ToString());
        if (alert.Event.Annotations.NameOf(host) is { } hostName)
            json.WriteString("name", hostName);
        if (domain is not null)
            json.WriteString("hostname", domain);
        if (port is { } number)
            json.WriteNumber("port", number);
        Whereabouts? known = host == alert.Lead.Destination ? alert.Lead.DestinationWhereabouts
            : host == alert.Lead.Source ? alert.Lead.SourceWhereabouts
            : null;
        if (known is { HasNetwork: true })
        {
            json.WriteStartObject("autonomous_system");
            if (known.AsNumber > 0)
                json.WriteNumber("number", known.AsNumber);
            if (known.Organization is { } organization)
                json.WriteString("name", organization);
            json.WriteEndObject();
        }

        if (known?.Country is { } country)
            json.WriteObject("location", ("country", country));
        json.WriteEndObject();
    }
}
