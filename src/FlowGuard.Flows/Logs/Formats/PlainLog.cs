using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs.Formats;

/// <summary>FlowGuard's own fields, and the names that other tools and people commonly give them.</summary>
internal sealed class PlainLog : LogFormat
{
    public override string Name => "generic";

    public override string WhereFlowsAre => "none of its lines is one of a known firewall, or has two IP addresses";

    public override Column[] Columns =>
    [
        new(Field.Start,
            "start start_time ts stime time_start start_ts started date_first_seen date_flow_start "
            + "flow_start_time flow_start_seconds flow_start_milliseconds flow_start_microseconds flow_start_nanoseconds "
            + "start_ms bidirectional_first_seen_ms time_first"),
        new(Field.Start, "first_switched flow_start_sys_up_time", Unit.TimeOrUptime),
        new(Field.Uptime, "sys_uptime uptime"),
        new(Field.End,
            "end end_time etime ltime time_end end_ts last_time date_last_seen date_flow_end last_switched flow_end_time "
            + "flow_end_seconds flow_end_milliseconds flow_end_microseconds flow_end_nanoseconds end_ms "
            + "bidirectional_last_seen_ms time_last flow_end_sys_up_time"),
        new(Field.Received,
            "observation_time_milliseconds event_time timestamp time datetime time_generated receive_time frame.time_epoch "
            + "unix_secs epoch rt dev_time"),
        new(Field.Zone, "tz timezone dtz"),
        new(Field.Date, "date"),
        new(Field.Duration, "duration flow_duration duration_s duration_sec duration_seconds elapsed elapsed_time_sec"),
        new(Field.Duration, "elapsed_time"),
        new(Field.Duration, "duration_ms flow_duration_milliseconds bidirectional_duration_ms", Unit.Milliseconds),
        new(Field.Duration, "duration_us flow_duration_microseconds", Unit.Microseconds),
        new(Field.Duration, "duration_ns", Unit.Nanoseconds),
        new(Field.Protocol, "protocol_identifier protocol_id ip_protocol l4_proto proto protocol prot pro transport"),
        new(Field.Source,
            "src_ip src_addr source_address source_addr src_address src_ip_addr source_ip_address saddr sip ipv4_src_addr "
            + "ipv6_src_addr source_ipv4_address source_ipv6_address client_ip ipv6.src c6a2 src_host src source client")
        {
            Zero = ZeroMeans.UnsetUnlessAlone,
        },
        new(Field.Destination,
            "dst_ip dest_ip dst_addr dest_addr destination_address destination_addr dst_address dst_ip_addr "
            + "destination_ip_address daddr dip ipv4_dst_addr ipv6_dst_addr destination_ipv4_address "
            + "destination_ipv6_address server_ip ipv6.dst c6a3 dst_host dst dest destination server")
        {
            Zero = ZeroMeans.UnsetUnlessAlone,
        },
        new(Field.SourcePort,
            "src_port sport src_pt spt l4_src_port source_transport_port client_port tcp.srcport udp.srcport"),
        new(Field.DestinationPort,
            "dst_port dest_port dport dsport dst_pt dpt l4_dst_port destination_transport_port server_port tcp.dstport "
            + "udp.dstport port"),
        new(Field.IcmpType, "icmp_type icmp_type_ipv4 icmp_type_ipv6"),
        new(Field.IcmpCode, "icmp_code icmp_code_ipv4 icmp_code_ipv6"),
        new(Field.Packets,
            "src_packets forward_packets packets_sent sent_packets pkts_sent src2dst_packets initiator_packets "
            + "packet_delta_count packet_total_count"),
        new(Field.Bytes, "bytes_sent forward_bytes sent_bytes src2dst_bytes initiator_octets"),
        new(Field.DeltaBytes, "octet_delta_count doctets"),
        new(Field.BytesSoFar, "octet_total_count"),
        new(Field.BarePackets, "packets pkts packet_count"),
        new(Field.BareBytes, "bytes byte_count octets length size frame.len"),
        new(Field.ReplyPackets,
            "reply_packets reverse_packets dst_packets packets_received received_packets pkts_received "
            + "dst2src_packets responder_packets reverse_packet_delta_count reverse_packet_total_count packets_rev"),
        new(Field.ReplyBytes,
            "reply_bytes reverse_bytes bytes_received received_bytes dst2src_bytes responder_octets "
            + "reverse_octet_delta_count reverse_octet_total_count bytes_rev"),
        new(Field.TotalPackets, "total_packets total_pkts"),
        new(Field.TotalBytes, "total_bytes"),
        new(Field.TcpFlags, "client_tcp_flags tcp_flags tcp_control_bits"),
        new(Field.ReplyTcpFlags, "reply_tcp_flags server_tcp_flags reverse_tcp_control_bits tcp_flags_rev"),
        new(Field.Flags, "flags"),
        new(Field.SamplingRate, "sampling_rate sample_rate sampling_interval sampling"),
        new(Field.Continued, "continued"),
        new(Field.Denied, "denied"),
        new(Field.Action, "action act disposition"),
        new(Field.Exporter, "exporter_id exporter exporter_address exporter_ipv4_address"),
        new(Field.NatSource, "post_nat_source_ipv4_address post_nat_src_ipv4_addr xlate_src_addr_ipv4"),
        new(Field.NatDestination, "post_nat_destination_ipv4_address post_nat_dst_ipv4_addr xlate_dst_addr_ipv4"),
        new(Field.NatDestination, "destinationTranslatedAddress") { Zero = ZeroMeans.Unset },
        new(Field.NatDestinationPort, "destinationTranslatedPort"),
        new(Field.NatDestinationPort,
            "post_napt_destination_transport_port post_napt_dst_transport_port xlate_dst_port nat_destination_port"),
        new(Field.Session, "session_id"),
        new(Field.FirewallEvent, "firewall_event fw_event"),
        new(Field.EndReason, "flow_end_reason"),
        new(Field.BiflowDirection, "biflow_direction"),
        new(Field.DestinationName, "dst_name tls_server_name http_request_host"),
        new(Field.SourceMac, "src_mac source_mac_address in_src_mac mac_src"),
        new(Field.Type, "type"),
        new(Field.Subtype, "subtype"),
        new(Field.Message, "message _raw textPayload"),
    ];
}
