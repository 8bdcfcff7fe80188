using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

/// <summary>An alert in ArcSight's Common Event Format.</summary>
internal static class CefLine
{
    // A receiver may cut a longer one, and half a rule is worse than none.
    private const int LongestFlexString = 1023;

    public static string Write(Alert alert)
    {
        IncidentEvent incident = alert.Event;
        Finding lead = alert.Lead;
        List<string> fields = [];
        Add("rt", incident.Time / EventTime.Millisecond);
        Add("start", incident.Onset / EventTime.Millisecond);
        Add("end", incident.Phase == IncidentPhase.Close ? incident.LastSeen / EventTime.Millisecond : null);
        Add("externalId", alert.Id);
        Add("act", alert.Phase);
        Add("cat", lead.Detector);
        Add("reason", incident.EscalatedFrom is null ? null : "escalated");
        AddLabelled("flexString2", "site", alert.Origin.Site);
        if (alert.Exporters is [string exporter, ..])
        {
            if (Address.TryParse(exporter, out Address device))
                AddAddress("dvc", "c6a1", "Device IPv6 Address", device);
            else
                Add("dvchost", exporter);
        }

        AddAddress("src", "c6a2", "Source IPv6 Address", lead.Source);
        AddAddress("dst", "c6a3", "Destination IPv6 Address", lead.Destination);
        Add("shost", incident.Annotations.NameOf(lead.Source));
        Add("dhost", incident.Annotations.NameOf(lead.Destination) ?? lead.Domain);
        Add("destinationDnsDomain", lead.Domain);
        Add("sourceGeoCountryCode", lead.SourceWhereabouts?.Country);
        Add("destinationGeoCountryCode", lead.DestinationWhereabouts?.Country);
        Add("dpt", lead.Port);
        Add("proto", lead.Protocol is { } protocol ? IpProtocol.Name(protocol) : null);
        AddLabelled("cs1", "incident", alert.IncidentId);
        AddLabelled("cs2", "hosts", incident.Hosts.Count > 0 ? string.Join(',', incident.Hosts) : null);
        AddLabelled("cs3", "filter", TrafficFilter.For(lead)?.Bpf);
        AddLabelled("cs4", "technique", alert.Class.Attack?.Id);
        AddLabelled("cs5", "unit", lead.Unit);
        AddLabelled("cs6", "follows", alert.Follows);
        AddLabelled("cn1", "sources", incident.SourceCount > 1 ? incident.SourceCount : null);
        AddLabelled("cn2", "source AS", lead.SourceWhereabouts is { AsNumber: > 0 } from ? from.AsNumber : null);
        AddLabelled("cn3", "destination AS", lead.DestinationWhereabouts is { AsNumber: > 0 } to ? to.AsNumber : null);
        AddLabelled("cfp1", "statistic", Real(lead.Statistic));
        AddLabelled("cfp2", "threshold", Real(lead.Threshold));
        AddLabelled("cfp3", "observed", Real(lead.Observed));
        AddLabelled("cfp4", "usual", Real(lead.Usual));
        AddLabelled("flexString1", "suppress",
            incident.Annotations.Suppress is { Length: <= LongestFlexString } rule ? rule : null);
        Add("msg", incident.Message);

        int severity = incident.Severity switch { Severity.Low => 3, Severity.Medium => 5, Severity.High => 8, _ => 10 };
        string[] header = [Alert.Product, Alert.Product, Alert.Version, alert.Class.Name, alert.Class.Title, severity.ToString()];
        return $"CEF:0|{string.Join('|', header.Select(EscapeHeader))}|{string.Join(' ', fields)}";

        void Add(string key, object? value)
        {
            if (value is not null)
                fields.Add($"{key}={EscapeValue(value.ToString()!)}");
        }

        void AddLabelled(string key, string label, object? value)
        {
            Add(key, value);
            Add(key + "Label", value is null ? null : label);
        }

        void AddAddress(string v4Key, string v6Key, string v6Label, Address? address)
        {
            if (address is { IsV4: true })
                Add(v4Key, address);
            else
                AddLabelled(v6Key, v6Label, address);
        }
    }

    public static string EscapeHeader(string text) => text.Replace(@"\", @"\\").Replace("|", @"\|").ReplaceLineEndings(" ");

    private static string EscapeValue(string text) => string.Concat(text.Select(character => character switch
    {
        '\\' => @"\\",
        '=' => @"\=",
        '\n' => @"\n",
        '\r' => @"\r",
        _ => char.IsControl(character) ? " " : character.ToString(),
    }));

    private static string? Real(double value) => double.IsFinite(value) ? value.ToString("0.######") : null;
}
