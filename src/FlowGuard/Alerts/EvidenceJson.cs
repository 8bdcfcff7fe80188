using System.Text.Json;
using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

/// <summary>The <c>flowguard</c> object of an alert: everything that the standard schemas have no field for.</summary>
internal static class EvidenceJson
{
    public static void Write(Utf8JsonWriter json, Alert alert)
    {
        json.WriteStartObject("flowguard");
        json.WriteStartObject("incident");
        json.WriteString("id", alert.IncidentId);
        json.WriteString("phase", alert.Phase);
        if (alert.Event.EscalatedFrom is not null)
            json.WriteBoolean("escalated", true);
        if (alert.Follows is { } earlier)
            json.WriteString("follows", earlier);
        if (alert.Event.SourceCount > 1)
            json.WriteNumber("sources", alert.Event.SourceCount);
        json.WriteEndObject();
        if (alert.Partition is { } partition)
            json.WriteNumber("partition", partition);
        if (alert.Origin.Site is { } site)
            json.WriteString("site", site);
        if (alert.Exporters.Count > 0)
            json.WriteStrings("exporters", alert.Exporters);
        WriteEvidence(json, alert.Lead);
        if (alert.Event.Annotations.Suppress is { } rules)
            json.WriteString("suppress", rules);
        json.WriteObjects("findings", alert.Event.Findings, finding =>
        {
            WriteMeasures(json, finding);
            json.WriteString("message", finding.Message);
        });
        json.WriteEndObject();
    }

    /// <summary>Writes the fields that describe one finding, into an open object.</summary>
    public static void WriteEvidence(Utf8JsonWriter json, Finding finding)
    {
        WriteMeasures(json, finding);
        if (finding.Reasons.Count > 0)
            json.WriteStrings("reasons", finding.Reasons);
        if (finding.Path.Count > 0)
            json.WriteStrings("path", finding.Path.Select(host => host.ToString()));
        json.WriteObjects("peers", finding.Peers, peer => WriteTally(json, peer));
        json.WriteObjects("services", finding.Services, service => WriteTally(json, service));
        json.WriteObjects("samples", finding.Samples, flow => WriteSample(json, flow));
        if (TrafficFilter.For(finding) is { } filter)
            json.WriteObject("filter", ("bpf", filter.Bpf), ("wireshark", filter.Wireshark));
    }

    public static void WriteMeasures(Utf8JsonWriter json, Finding finding)
    {
        json.WriteString("detector", finding.Detector);
        json.WriteString("kind", AnomalyClass.Of(finding.Kind).Name);
        json.WriteReal("statistic", finding.Statistic);
        json.WriteReal("threshold", finding.Threshold);
        json.WriteReal("observed", finding.Observed);
        json.WriteReal("usual", finding.Usual);
        json.WriteString("unit", finding.Unit);
    }

    private static void WriteTally(Utf8JsonWriter json, Tally tally)
    {
        json.WriteString("name", tally.Name);
        json.WriteNumber("flows", tally.Flows);
    }

    private static void WriteSample(Utf8JsonWriter json, Flow flow)
    {
        json.WriteString("start", EventTime.ToIso(flow.Start));
        if (flow.Has(FlowFields.Duration))
            json.WriteReal("duration", (double)flow.Duration / EventTime.Second);
        if (flow.Has(FlowFields.Protocol))
            json.WriteString("protocol", IpProtocol.Name(flow.Protocol));
        json.WriteString("src_ip", flow.Source.ToString());
        Known("src_port", FlowFields.Ports, flow.SourcePort);
        json.WriteString("dst_ip", flow.Destination.ToString());
        Known("dst_port", FlowFields.Ports, flow.DestinationPort);
        Known("packets", FlowFields.Packets, flow.Packets);
        Known("bytes", FlowFields.Bytes, flow.Bytes);
        Known("reply_packets", FlowFields.ReplyPackets, flow.ReplyPackets);
        Known("reply_bytes", FlowFields.ReplyBytes, flow.ReplyBytes);
        if (flow.SamplingRate > 1)
            json.WriteNumber("sampling_rate", flow.SamplingRate);
        if (CommunityId.Of(flow) is { } id)
            json.WriteString("community_id", id);

        void Known(string name, FlowFields field, long value)
        {
            if (flow.Has(field))
                json.WriteNumber(name, value);
        }
    }
}
