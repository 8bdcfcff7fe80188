namespace FlowGuard.Flows.Tests.Logs;

/// <summary>A small synthetic log of each kind, with the flows it holds. 1741947300 is 2025-03-14 10:15:00 UTC.</summary>
internal static class Samples
{
    private const string Web = "10:15:00.000000Z,2.5,tcp,10.0.0.5,50000,192.0.2.1,443";
    private const string WholeSeconds = "10:15:00.000000Z,2,tcp,10.0.0.5,50000,192.0.2.1,443";
    private const string ZeekFields =
        "ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto service duration orig_bytes resp_bytes "
        + "conn_state local_orig local_resp missed_bytes history orig_pkts orig_ip_bytes resp_pkts resp_ip_bytes tunnel_parents";

    private const string ZeekRow =
        "1741947300.0 C1 10.0.0.5 50000 192.0.2.1 443 tcp ssl 2.5 1 99999 SF T F 0 ShADadFf 6 700 5 4000 -";

    public static readonly Dictionary<string, (string Text, string[] Rows)> All = new(DeviceSamples.All)
    {
        ["zeek tsv"] = ($"""
            #path conn
            #fields {ZeekFields}
            #types time string
            {ZeekRow}
            1741947301.5 C2 10.0.0.5 50001 192.0.2.1 23 tcp - - - - REJ T F 0 Sr 1 60 1 40 (empty)
            1741947302.0 C3 fe80::1 135 ff02::1 136 icmp - - - - OTH T F 0 - 1 72 0 0 -
            #close 2025-03-14-11-00-00
            """.Replace(' ', '\t'),
            [
                $"{Web},6,700,5,4000,27,27", "10:15:01.500000Z,,tcp,10.0.0.5,50001,192.0.2.1,23,1,60,1,40,2,4",
                "10:15:02.000000Z,,ipv6-icmp,fe80::1,135,ff02::1,0,1,72,0,0",
            ]),
        ["zeek without a header"] = (ZeekRow.Replace(' ', '\t'), [$"{Web},6,700,5,4000,27,27"]),
        ["zeek json"] = ("""
            {"ts":1741947300.0,"uid":"C0","id.orig_h":"10.0.0.5","id.orig_p":1,"id.resp_h":"192.0.2.1","id.resp_p":53,"query":"a"}
            {"_write_ts":"2025-03-14T10:15:00Z","ts":1741947300.0,"fingerprint":"ab"}
            {"conn":{"ts":1741947300000,"uid":"C1","id":{"orig_h":"10.0.0.5","orig_p":50000,"resp_h":"192.0.2.1","resp_p":443},
            """ + """
            "proto":"tcp","duration":2.4999999999,"conn_state":"S0","orig_pkts":2,"resp_pkts":0}}

            """, [$"{Web},2,,0,,2,0"]),
        ["suricata"] = (Lines("""
            {"timestamp":"2025-03-15T00:00:00Z","flow_id":7,"event_type":"netflow","src_ip":"10.0.0.5","dest_ip":"192.0.2.1",
             "netflow":{"pkts":6,"bytes":700,"start":"2025-03-14T12:15:00.000000+0200"}}
            {"timestamp":"2025-03-15T00:00:00.0+0200","flow_id":7,"event_type":"alert","src_ip":"10.0.0.5","dest_ip":"192.0.2.1",
             "flow":{"pkts_toserver":1,"start":"2025-03-14T12:15:00.000000+0200"}}
            {"timestamp":"2025-03-15T00:00:00.0+0200","event_type":"stats","stats":{"flow":{"tcp":[1,{"a":"}"}]}}}
            {"timestamp":"2025-03-15T00:00:00.0+0200","flow_id":7,"event_type":"flow","src_ip":"10.0.0.5","src_port":50000,
             "dest_ip":"192.0.2.1","dest_port":443,"proto":"TCP","tunnel":{"src_ip":"10.9.9.9"},"flow":{"pkts_toserver":6,
             "pkts_toclient":5,"bytes_toserver":700,"bytes_toclient":4000,"start":"2025-03-14T12:15:00.000000+0200",
             "end":"2025-03-14T12:15:02.500000+0200"},"tcp":{"tcp_flags":"1f","tcp_flags_ts":"1b","tcp_flags_tc":"16"}}
            """), [$"{Web},6,700,5,4000,27,22"]),
        ["suricata netflow"] = (Lines("""
            {"timestamp":"2025-03-15T00:00:00Z","flow_id":7,"event_type":"netflow","src_ip":"10.0.0.5","dest_ip":"192.0.2.1",
             "proto":"ICMP","icmp_type":3,"icmp_code":1,"netflow":{"pkts":6,"bytes":700,"start":"2025-03-14T10:15:00Z"}}
            """), ["10:15:00.000000Z,,icmp,10.0.0.5,3,192.0.2.1,1,6,700"]),
        ["goflow2"] = (Lines("""
            {"type":"IPFIX","time_received_ns":1741947400000000000,"sequence_num":1,"sampling_rate":100,"bytes":700,"packets":6,
             "time_flow_start_ns":1741947300000000001,"time_flow_end_ns":1741947302500000000,"src_addr":"10.0.0.5",
             "dst_addr":"192.0.2.1","proto":"TCP","src_port":50000,"dst_port":443,"tcp_flags":27,"as_path":[1,2]}
            {"type":"SFLOW_5","time_received_ns":1741947400000000000,"src_addr":"","dst_addr":"","etype":"ARP"}
            {"TimeReceived":1741947300,"TimeFlowStart":0,"TimeFlowEnd":0,"SrcAddr":"10.0.0.5","DstAddr":"192.0.2.1","Proto":1,
             "SrcPort":0,"DstPort":2048,"IcmpType":0,"IcmpCode":0,"Etype":2048}
            """), [$"{Web},6,700,,,27,,100", "10:15:00.000000Z,,icmp,10.0.0.5,8,192.0.2.1,0"]),
        ["pmacct"] = (Lines("""
            {"event_type": "purge_init", "writer_id": "default/1"}
            {"event_type": "purge", "ip_src": "10.0.0.5", "ip_dst": "192.0.2.1", "port_src": 50000, "port_dst": 443,
             "tcp_flags": ["SYN", "ACK"], "ip_proto": "tcp", "timestamp_start": "0000-00-00 00:00:00.000000",
             "timestamp_end": "1970-01-01 01:00:00.000000", "stamp_inserted": "2025-03-14 10:15:00", "packets": 6, "flows": null}
            """), ["10:15:00.000000Z,,tcp,10.0.0.5,50000,192.0.2.1,443,6,,,,18"]),
        ["ecs"] = (Lines("""
            {"@timestamp":"2025-03-14T11:00:00Z","event":{"action":"netflow_options"}}
            {"@timestamp":"2025-03-14T11:00:00Z","event":{"action":"network_flow"},"flow":{"final":false},
             "source":{"ip":"10.0.0.5"},"destination":{"ip":"192.0.2.1"}}
            {"_index":"a","_source":{"@timestamp":"2025-03-14T11:00:00Z","event":{"start":"2025-03-14T10:15:00Z",
             "duration":2500000000},"source":{"ip":"10.0.0.5","port":50000,"bytes":700,"nat":{"ip":"10.9.9.9"}},
             "destination.ip":["192.0.2.1"],"destination.port":443,"network":{"iana_number":"6","bytes":700,"packets":6}}}
            """), [$"{Web},6,700"]),
        ["search result"] = ("""
            {"took": 3, "hits": {"total": {"value": 1}, "hits": [
              {"_source": {"@timestamp": "2025-03-14T12:15:00\u002B02:00",
                "source": {"ip": "10.0.0.5"}, "destination": {"ip": "192.0.2.1"}}}
            ]}}
            """, ["10:15:00.000000Z,,,10.0.0.5,,192.0.2.1"]),
        ["nfdump csv"] = ("""
            ts,te,td,sa,da,sp,dp,pr,flg,ipkt,ibyt,opkt,obyt,cl
            2025-03-14 10:15:00,2025-03-14 10:15:02,2.500,10.0.0.5,192.0.2.1,50000,443,TCP,...AP.SF,6,700,0,0,    0.000
            Summary
            flows,bytes,packets,avg_bps,avg_pps,avg_bpp
            1,700,6,0,0,116
            """, [$"{Web},6,700,,,27"]),
        ["nfdump newer csv"] = ("""
            firstSeen,duration,proto,srcAddr,srcPort,dstAddr,dstPort,packets,bytes,flows
            2025-03-14 10:15:00.000,00:00:02.500,1,10.0.0.5,0,192.0.2.1,3.13,6,1.2 M,1
            """, ["10:15:00.000000Z,2.5,icmp,10.0.0.5,3,192.0.2.1,13,6,1200000"]),
        ["nfdump json"] = ("""
            [
            {
              "first" : "2025-03-14T10:15:00.000", "last" : "2025-03-14T10:15:02.500", "in_packets" : 6, "proto" : 17,
              "src6_addr" : "2001:db8::5", "dst6_addr" : "2001:db8::1", "label" : "<{none>"
            }]
            """, ["10:15:00.000000Z,2.5,udp,2001:db8::5,,2001:db8::1,,6"]),
        ["argus"] = ("""
            StartTime,Dur,Proto,SrcAddr,Sport,Dir,DstAddr,Dport,State,TotPkts,TotBytes,SrcBytes,Label
            2025/03/14 10:15:00.000000,0,man,0,0,,0,0,STA,0,0,0,
            2025/03/14 10:15:00.000000,0,llc,00:00:5e:00:53:01,0,   ->,00:00:5e:00:53:02,0,INT,1,60,60,
            2025/03/14 10:15:00.000000,2.5,tcp,10.0.0.5,50000,   ->,192.0.2.1,https,FSPA_FSA,11,4700,700,a, b
            2025/03/14 10:15:00.000000,2.5,tcp,10.0.0.5,50000,   ->,192.0.2.1,443,REQ,3,180,180,
            2025/03/14 10:15:00.000000,0,icmp,10.0.0.5,0x0d03,   ->,192.0.2.1,0x6d79,URFIL,1,70,70,
            2025/03/14 10:15:00.000000,0,esp,10.0.0.5,0,   ->,192.0.2.1,0x10203040,INT,1,70,70,
            2025/03/14 10:15:00.000000,0,rtp,10.0.0.5,5004,  <->,192.0.2.1,5006,CON,100,20060,20000,
            """,
            [
                $"{Web},6,700,5,4000,27,19", $"{Web},3,180,0,0,2,0", "10:15:00.000000Z,0,icmp,10.0.0.5,3,192.0.2.1,13,1,70,0,0",
                "10:15:00.000000Z,0,esp,10.0.0.5,0,192.0.2.1,0,1,70,0,0",
                "10:15:00.000000Z,0,udp,10.0.0.5,5004,192.0.2.1,5006,99,20000,1,60",
            ]),
        ["aws default"] = ("""
            2 111122223333 eni-1 - - - - - - - 1741947300 1741947302 - NODATA
            2 111122223333 eni-1 10.0.0.5  192.0.2.1 50000 443 6 6 700 1741947300 1741947302 ACCEPT OK
            2 111122223333 eni-1 10.0.0.5 192.0.2.1 50000 443 6 1 60 1741947300 1741947302 REJECT OK
            """, [$"{WholeSeconds},6,700", $"{WholeSeconds},1,60,0,0,,,,,true"]),
        ["aws custom"] = ("""
            srcaddr dstaddr pkt-srcaddr pkt-dstaddr srcport dstport protocol bytes packets start end tcp-flags log-status
            10.0.0.9 192.0.2.1 10.0.0.5 - 50000 443 6 700 6 1741947300 1741947302 2 OK
            10.0.0.9 192.0.2.1 10.0.0.5 - 50000 443 6 180 3 1741947300 1741947302 2 OK
            """, [$"{WholeSeconds},6,700,,,18", $"{WholeSeconds},3,180,,,2"]),
        ["cicflowmeter"] = ("""
            Flow ID, Source IP, Source Port, Destination IP, Destination Port, Protocol, Timestamp, Flow Duration,
            """ + """
             Total Fwd Packets, Total Backward Packets,Total Length of Fwd Packets, Total Length of Bwd Packets,Flow Bytes/s
            a,10.0.0.5,50000,192.0.2.1,443,6,03/04/2025 01:15:00 PM,2.5E+06,6,5,700.0,4000.0,Infinity
            """, ["2025-04-03T13:15:00.000000Z,2.5,tcp,10.0.0.5,50000,192.0.2.1,443,6,700,5,4000"]),
        ["silk"] = ("""
                 sIP|      dIP|sPort|dPort|pro|packets|bytes|   flags|                  sTime|duration|
            10.0.0.5|192.0.2.1|50000|  443|  6|      6|  700|FS PA   |2025/03/14T10:15:00.000|   2.500|
            """, [$"{Web},6,700,,,27"]),
        ["nprobe"] = ("""
            IPV4_SRC_ADDR|IPV4_DST_ADDR|IPV6_SRC_ADDR|IPV6_DST_ADDR|IN_BYTES|OUT_BYTES|FIRST_SWITCHED
            0.0.0.0|0.0.0.0|2001:db8::5|2001:db8::1|700|4000|1741947300
            0.0.0.0|255.255.255.255|::|::|300|0|1741947300
            """,
            ["10:15:00.000000Z,,,2001:db8::5,,2001:db8::1,,,700,,4000", "10:15:00.000000Z,,,0.0.0.0,,255.255.255.255,,,300"]),
        ["spreadsheet"] = ("""
            Firewall report;;;;;

            Date;Time;Client IP;Server IP;Duration (ms);Bytes sent;Comment
            14.03.2025;10:15:00;"010.000.000.005";="192.0.2.1";2500,0;1.234;"two
            lines; and ""quotes"" too"
            """, ["10:15:00.000000Z,2.5,,10.0.0.5,,192.0.2.1,,,1234"]),
    };

    /// <summary>Joins each indented line to the one before, less one space.</summary>
    public static string Lines(string text) => text.Replace("\n ", "") + "\n";
}
