using System.Text.Json;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

/// <summary>An alert in the Elastic Common Schema. It holds no wall-clock time or host name, so a repeat is identical.</summary>
internal static class EcsDocument
{
    private const string EcsVersion = "9.4.0";

    public static void Write(Utf8JsonWriter json, Alert alert)
    {
        json.WriteStartObject();
        json.WriteString("@timestamp", EventTime.ToIso(alert.Event.Time));
        json.WriteString("message", alert.Event.Message);
        WriteEvent(json, alert);
        WriteSubject(json, alert.Lead, alert.Event.Hosts, alert.Event.Annotations.Names);
        WriteObserver(json, alert.Origin.Site, alert.Exporters);
        EvidenceJson.Write(json, alert);
        json.WriteEndObject();
    }

    /// <summary>Writes the fields that alerts and leads share: who it is about, and what kind it is.</summary>
    public static void WriteSubject(
        Utf8JsonWriter json, Finding finding, IEnumerable<Address> hosts, IReadOnlyList<NamedHost> names)
    {
        json.WriteStartObject("related");
        json.WriteStrings("ip", hosts.Select(host => host.ToString()));
        if (names.Count > 0)
            json.WriteStrings("hosts", names.Select(named => named.Name).Distinct());
        json.WriteEndObject();
        if (names is [var first, ..])
        {
            json.WriteStartObject("host");
            json.WriteString("name", first.Name);
            json.WriteStrings("ip", first.Address.ToString());
            json.WriteEndObject();
        }

        WriteEndpoints(json, finding);
        var kind = AnomalyClass.Of(finding.Kind);
        json.WriteObject("rule", ("id", finding.Detector), ("name", kind.Title), ("category", kind.Name),
            ("ruleset", Alert.Product));
        if (kind.Attack is { } attack)
            WriteThreat(json, attack);
        else if (finding.Listing is { } listing)
            WriteThreat(json, listing);
    }

    /// <summary>Writes who saw it, and the schema's version.</summary>
    public static void WriteObserver(Utf8JsonWriter json, string? site, IReadOnlyList<string> exporters)
    {
        json.WriteStartObject("observer");
        json.WriteString("vendor", Alert.Product);
        json.WriteString("product", Alert.Product);
        json.WriteString("type", "ids");
        json.WriteString("version", Alert.Version);
        if (site is not null)
            json.WriteString("name", site);
        string[] addresses =
            [.. exporters.Select(name => Address.TryParse(name, out Address address) ? $"{address}" : null).OfType<string>()];
        if (addresses.Length > 0)
            json.WriteStrings("ip", addresses);
        json.WriteEndObject();
        json.WriteObject("ecs", ("version", EcsVersion));
    }

    private static void WriteEvent(Utf8JsonWriter json, Alert alert)
    {
        json.WriteStartObject("event");
        json.WriteString("kind", alert.Event.Phase == IncidentPhase.Open ? "alert" : "event");
        json.WriteString("id", alert.Id);
        json.WriteString("action", $"incident-{alert.Phase}");
        json.WriteStrings("category", "network", "intrusion_detection");
        json.WriteStrings("type", "info");
        json.WriteNumber("severity", (int)alert.Event.Severity);
        json.WriteString("start", EventTime.ToIso(alert.Event.Onset));
        if (alert.Event.Phase == IncidentPhase.Close)
            json.WriteString("end", EventTime.ToIso(alert.Event.LastSeen));
        if (alert.Link is { } link)
            json.WriteString("url", link);
        json.WriteString("module", "flowguard");
        json.WriteString("dataset", "flowguard.incident");
        json.WriteEndObject();
    }

    private static void WriteEndpoints(Utf8JsonWriter json, Finding finding)
    {
        if (finding.Source is { } source)
        {
            json.WriteStartObject("source");
            json.WriteString("ip", source.ToString());
            WriteWhereabouts(json, finding.SourceWhereabouts);
            json.WriteEndObject();
        }

        if (finding.Destination is not null || finding.Domain is not null || finding.Port > 0)
        {
            json.WriteStartObject("destination");
            if (finding.Destination is { } destination)
                json.WriteString("ip", destination.ToString());
            if (finding.Port is { } port and > 0)
                json.WriteNumber("port", port);
            if (finding.Domain is { } domain)
                json.WriteString("domain", domain);
            WriteWhereabouts(json, finding.DestinationWhereabouts);
            json.WriteEndObject();
        }

        if (finding.Protocol is { } protocol)
            json.WriteObject("network", ("transport", IpProtocol.Name(protocol)), ("iana_number", protocol.ToString()));
    }

    /// <summary>Writes the <c>as</c> and <c>geo</c> fields of an address, into an open object.</summary>
    public static void WriteWhereabouts(Utf8JsonWriter json, Whereabouts? known)
    {
        if (known is { HasNetwork: true })
        {
            json.WriteStartObject("as");
            if (known.AsNumber > 0)
                json.WriteNumber("number", known.AsNumber);
            if (known.Organization is { } name)
                json.WriteObject("organization", ("name", name));
            json.WriteEndObject();
        }

        if (known?.Country is { } country)
            json.WriteObject("geo", ("country_iso_code", country));
    }

    private static void WriteThreat(Utf8JsonWriter json, Listing listing)
    {
        json.WriteStartObject("threat");
        json.WriteObject("feed", ("name", listing.List));
        json.WriteObject("indicator", ("name", listing.Entry));
        json.WriteEndObject();
    }

    private static void WriteThreat(Utf8JsonWriter json, AttackTechnique attack)
    {
        json.WriteStartObject("threat");
        json.WriteString("framework", "MITRE ATT&CK");
        Reference("tactic", attack.TacticId, attack.Tactic);
        Reference("technique", attack.Id, attack.Name);
        json.WriteEndObject();

        void Reference(string kind, string id, string name)
        {
            json.WriteStartObject(kind);
            json.WriteStrings("id", id);
            json.WriteStrings("name", name);
            json.WriteStrings("reference", $"https://attack.mitre.org/{kind}s/{id}/");
            json.WriteEndObject();
        }
    }
}
