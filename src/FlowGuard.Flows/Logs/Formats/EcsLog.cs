using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Elastic Common Schema documents, from Filebeat, Packetbeat and Elastic Agent.</summary>
internal class EcsLog : LogFormat
{
    public override string Name => "Elastic";

    public override string WhereFlowsAre => "its documents are alerts or other events, or lack two IP addresses";

    // Filebeat gives network.bytes for one-way NetFlow too.
    public override bool TotalsAreTwoWay => false;

    public override Column[] Columns =>
    [
        new(Field.Mark, "ecs.version event.kind") { Identifies = true },
        new(Field.Event, "suricata.eve.event_type event.action") { Identifies = true },
        new(Field.Dataset, "event.dataset data_stream.dataset") { Identifies = true },
        new(Field.Module, "event.module"),
        new(Field.Exporter, "observer.ip observer.serial_number observer.name"),
        new(Field.NatDestination, "destination.nat.ip"),
        new(Field.NatDestinationPort, "destination.nat.port"),
        new(Field.Uptime, "netflow.exporter.uptime_millis"),
        new(Field.Final, "flow.final"),
        new(Field.Start, "event.start") { Preference = Preference.Best },
        new(Field.End, "event.end"),
        new(Field.Duration, "event.duration", Unit.Nanoseconds) { Preference = Preference.Best },
        new(Field.Protocol, "network.iana_number network.transport") { Identifies = true },
        new(Field.Source, "source.ip"),
        new(Field.SourcePort, "source.port"),
        new(Field.Destination, "destination.ip"),
        new(Field.DestinationPort, "destination.port"),
        new(Field.Packets, "source.packets client.packets"),
        new(Field.Bytes, "source.bytes client.bytes"),
        new(Field.ReplyPackets, "destination.packets server.packets"),
        new(Field.ReplyBytes, "destination.bytes server.bytes"),
        new(Field.TotalPackets, "network.packets"),
        new(Field.TotalBytes, "network.bytes"),
        new(Field.IcmpType, "zeek.connection.icmp.type"),
        new(Field.IcmpCode, "zeek.connection.icmp.code"),
        new(Field.TcpFlags, "suricata.eve.tcp.tcp_flags_ts", Unit.Hex),
        new(Field.ReplyTcpFlags, "suricata.eve.tcp.tcp_flags_tc", Unit.Hex),
        new(Field.SourceMac, "source.mac"),
        new(Field.DestinationName, "tls.client.server_name destination.domain"),
        new(Field.Query, "dns.question.name"),
        new(Field.Result, "dns.response_code"),
        new(Field.Answers, "dns.resolved_ip") { Preference = Preference.Best },
        new(Field.Method, "http.request.method"),
        new(Field.Host, "url.domain"),
        new(Field.Url, "url.original"),
    ];

    public override RecordKind KindOf(LogRecord record)
    {
        // Packetbeat's interim reports repeat the counters so far.
        // Zeek's and Suricata's other events, and our own alerts, describe flows logged elsewhere.
        ReadOnlySpan<byte> dataset = record[Field.Dataset];
        bool repeats = record.Is(Field.Final, "false"u8)
            || dataset.StartsWith("flowguard."u8)
            || (dataset.StartsWith("zeek."u8) && !dataset.StartsWith("zeek.conn"u8))
            || (record.Is(Field.Module, "zeek"u8) && !dataset.IsEmpty && dataset.IndexOf("conn"u8) < 0)
            || (dataset.StartsWith("suricata."u8) && !record[Field.Event].EndsWith("flow"u8));
        return repeats || !record.HasAddresses || record.Is(Field.Event, "netflow_options"u8)
            ? RecordKind.Other
            : RecordKind.Flow;
    }

    // Of the two DNS events that Suricata has for a query, the one with a result counts.
    public override NameEvent NameEventOf(LogRecord record)
    {
        ReadOnlySpan<byte> dataset = record[Field.Dataset], kind = dataset.StartsWith("suricata."u8) ? record[Field.Event]
            : dataset.StartsWith("zeek."u8) ? dataset["zeek.".Length..]
            : [];
        return !record.HasAddresses ? NameEvent.None
            : kind.SequenceEqual("dns"u8) && (record.Has(Field.Result) || dataset.StartsWith("zeek."u8)) ? NameEvent.Dns
            : (kind.SequenceEqual("ssl"u8) || kind.SequenceEqual("tls"u8)) && record.Has(Field.DestinationName) ? NameEvent.Tls
            : kind.SequenceEqual("http"u8) && record.Has(Field.Host) ? NameEvent.Http
            : NameEvent.None;
    }

    public override void Complete(LogRecord record, ref Flow flow)
    {
        ZeekLog.ApplyState(record, ref flow);
        if (FirewallActions.Denies(record[Field.Event]))
            flow.Deny();
    }
}
