using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>Suricata's EVE log, of which the flow and netflow events count, and five others tell names.</summary>
internal class SuricataLog : LogFormat
{
    public override string Name => "Suricata";

    public override string WhereFlowsAre => "add flow to the types of eve-log in suricata.yaml";

    public override Column[] Columns =>
    [
        new(Field.Event, "event_type") { Identifies = true },
        new(Field.Session, "flow_id") { Preference = Preference.Best },
        new(Field.Start, "flow.start") { Preference = Preference.Best },
        new(Field.End, "flow.end"),
        new(Field.Packets, "flow.pkts_toserver"),
        new(Field.Bytes, "flow.bytes_toserver"),
        new(Field.ReplyPackets, "flow.pkts_toclient"),
        new(Field.ReplyBytes, "flow.bytes_toclient"),
        new(Field.TcpFlags, "tcp.tcp_flags_ts tcp.tcp_flags", Unit.Hex),
        new(Field.ReplyTcpFlags, "tcp.tcp_flags_tc", Unit.Hex),
        new(Field.SourceMac, "dhcp.client_mac ether.src_mac ether.src_macs") { Preference = Preference.Best },
        new(Field.DestinationName, "tls.sni quic.sni"),
        new(Field.Subtype, "dns.type") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.State, "dns.version") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Id, "dns.id") { IsPrivate = true, Preference = Preference.LastResort },
        new(Field.Query, "dns.rrname dns.queries dhcp.hostname"),
        new(Field.Result, "dns.rcode"),
        new(Field.Answers, "dns.grouped.A dns.grouped.AAAA dns.answers dns.rdata"),
        new(Field.Method, "http.http_method"),
        new(Field.Host, "http.hostname"),
        new(Field.Url, "http.url"),
        new(Field.DhcpMessages, "dhcp.dhcp_type"),
        new(Field.Source, "dhcp.assigned_ip") { IsPrivate = true, Preference = Preference.Best },
    ];

    public override RecordKind KindOf(LogRecord record)
    {
        if (record.Is(Field.Event, "flow"u8) || !record.Has(Field.Event))
            return RecordKind.Whole;
        if (record.Is(Field.Event, "netflow"u8))
            return RecordKind.Half;

        // Other tools have an event_type too. Suricata's other events have a flow id, or no flow at all.
        bool isSuricata = record.Has(Field.Session) || !record.HasAddresses;
        return isSuricata || record.Is(Field.Event, "alert"u8) ? RecordKind.Other : RecordKind.Flow;
    }

    public override NameEvent NameEventOf(LogRecord record)
    {
        // A response repeats its query. Only the first format of these events has no version.
        if (record.Is(Field.Event, "dns"u8) && (record.Is(Field.Subtype, "answer"u8) || record.Is(Field.Subtype, "response"u8)))
            return record.Has(Field.State) ? NameEvent.Dns : NameEvent.DnsPart;
        if (record.Is(Field.Event, "tls"u8))
            return NameEvent.Tls;

        // There is a QUIC event for other packets than the hello too.
        if (record.Is(Field.Event, "quic"u8) && record.Has(Field.DestinationName))
            return NameEvent.TlsOverUdp;
        if (record.Is(Field.Event, "http"u8) && (record.Has(Field.Method) || record.Has(Field.Host)))
            return NameEvent.Http;

        // The answer to a host that only asks for settings assigns no address.
        return record.Is(Field.Event, "dhcp"u8) && record.Is(Field.DhcpMessages, "ack"u8) && !record.Is(Field.Source, "0.0.0.0"u8)
            ? NameEvent.Lease
            : NameEvent.None;
    }
}
