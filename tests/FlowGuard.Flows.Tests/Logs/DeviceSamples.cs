namespace FlowGuard.Flows.Tests.Logs;

/// <summary>
/// Synthetic logs of firewalls and clouds, in the layouts that their vendors document, with the flows they hold.
/// </summary>
internal static class DeviceSamples
{
    private const string Ends = "tcp,10.0.0.5,50000,192.0.2.1,443";
    private const string Begun = $"10:15:00.000000Z,,{Ends}", Whole = $"10:15:00.000000Z,2,{Ends},6,700,5,4000";
    private const string Later = $"{Whole},,,,true", Refused = ",,,,,true";

    /// <summary>Lines that carry their own times, and so read the same with any syslog header or none.</summary>
    public static readonly Dictionary<string, (string Text, string[] Rows)> Timed = new()
    {
        ["fortigate"] = (Samples.Lines("""
            date=2025-03-14 time=12:14:00 devname="fw" eventtime=1741947240000000000 tz="+0200" logid="0100032001" type="event"
              srcip=10.0.0.5 dstip=10.0.0.1 msg="login with srcip=10.9.9.9"
            date=2025-03-14 time=12:15:02 devname="fw" eventtime=1741947302000000000 tz="+0200" logid="0000000020" type="traffic"
              srcip=10.0.0.5 srcport=50000 dstip=192.0.2.1 dstport=443 sessionid=7 proto=6 action="accept" trandisp="snat"
              transip=198.51.100.1 transport=17 duration=2 sentbyte=700 rcvdbyte=4000 sentpkt=6 rcvdpkt=5
            date=2025-03-14 time=12:15:09 devname="fw" tz="+0200" logid="0000000013" type="traffic" srcip=10.0.0.5 srcport=50000
              dstip=192.0.2.1 dstport=443 sessionid=7 proto=6 action="client-rst" devtype=Home & Office duration=9 sentbyte=800
              rcvdbyte=4000 sentpkt=8 rcvdpkt=5
            """), [Whole, $"10:15:02.000000Z,7,{Ends},2,100,0,0,,,,true"]),
        ["palo alto"] = (Samples.Lines("""
            1,2025/03/14 10:15:02,007,TRAFFIC,end,1,2025/03/14 10:15:02,10.0.0.5,192.0.2.1,198.51.100.1,192.0.2.1,"a, b",,,ssl,
             vsys1,in,out,e1,e2,,,7,1,50000,443,1025,443,0x40001a,tcp,allow,4700,700,4000,11,2025/03/14 10:15:00,2,any,0,1,0x0,,,
             0,6,5,tcp-fin
            1,2025/03/14 10:15:02,007,THREAT,url,1,2025/03/14 10:15:02,10.0.0.5,192.0.2.1,0.0.0.0,0.0.0.0,rule
            1,2025/03/14 10:15:02,007,TRAFFIC,deny,1,2025/03/14 10:15:02,10.0.0.5,192.0.2.1,0.0.0.0,0.0.0.0,rule,,,ssl,vsys1,in,
             out,e1,e2,,,8,1,50000,443,0,0,0x0,tcp,reset-both,60,60,0,1,2025/03/14 10:15:00,0,any,0,1,0x0,,,0,1,0,policy-deny
            """), [Whole, $"10:15:00.000000Z,0,{Ends},1,60,0,0{Refused}"]),
        ["sophos"] = (Samples.Lines("""
            device="SFW" date=2025-03-14 time=11:15:02 timezone="CET" log_type="Firewall" log_component="Firewall Rule"
              log_subtype="Allowed" duration=2 ether_type=Unknown (0x0000) src_ip=10.0.0.5 dst_ip=192.0.2.1 protocol="TCP"
              src_port=50000 dst_port=443 sent_pkts=6  recv_pkts=5 sent_bytes=700 recv_bytes=4000 tran_src_ip= tran_src_port=0
              tran_dst_ip=10.0.0.1 tran_dst_port=3128 connevent="Stop" connid="7"
            device="SFW" timestamp="2025-03-14T11:15:02+0100" log_type="Content Filtering" log_component="HTTP" src_ip=10.0.0.5
              dst_ip=192.0.2.1
            """), [Whole]),
        ["check point"] = (Samples.Lines("""
            [action:"Accept"; flags:"411908"; ifdir:"inbound"; loguid:"{0x1,0x2}"; time:"1741947300";
              __policy_id_tag:"product=VPN-1 & FireWall-1[db_tag={1};date=1700000000\]"; dst:"192.0.2.1";
              product:"VPN-1 & FireWall-1"; proto:"6"; s_port:"50000"; service:"443"; src:"10.0.0.5"]
            time=1741947300|action=Accept|ifdir=inbound|loguid={0x1,0x2}|dst=192.0.2.1|product=VPN-1 & FireWall-1|proto=6|
             s_port=50000|service=443|src=10.0.0.5|elapsed=2|bytes=4700|packets=11|client_inbound_packets=6|
             client_inbound_bytes=700|client_outbound_packets=5|client_outbound_bytes=4000
            """), [Begun, Later]),
        ["key=value"] = ("start=2025-03-14 10:15:00, src=10.0.0.5, spt=50000, dst=192.0.2.1, dpt=443, proto=tcp\n", [Begun]),
    };

    public static readonly Dictionary<string, (string Text, string[] Rows)> All = new(Timed)
    {
        ["juniper"] = (Samples.Lines("""
            <14>1 2025-03-14T10:15:02.000Z srx RT_FLOW - RT_FLOW_SESSION_CLOSE [junos@2636.1 reason="TCP FIN"
              source-address="10.0.0.5" source-port="50000" destination-address="192.0.2.1" destination-port="443" protocol-id="6"
              session-id-32="7" packets-from-client="6" bytes-from-client="700" packets-from-server="5" bytes-from-server="4000"
              elapsed-time="2" username="a \" source-address=10.9.9.9"]
            <14>1 2025-03-14T10:15:02.000Z srx RT_FLOW - APPTRACK_SESSION_CLOSE [junos@2636.1 source-address="10.0.0.5"
              destination-address="192.0.2.1" bytes-from-client="700"]
            <14>1 2025-03-14T10:15:00.000Z srx RT_FLOW - RT_FLOW_SESSION_DENY [junos@2636.1 source-address="10.0.0.5"
              source-port="50000" destination-address="192.0.2.1" destination-port="443" protocol-id="6" icmp-type="0"]
            """), [Whole, $"{Begun},,,0,0{Refused}"]),
        ["pfsense"] = (Samples.Lines("""
            2025-03-14T10:15:00Z fw filterlog[7]: 5,,,1000000103,igb0,match,block,in,4,0x0,,64,1,0,DF,6,tcp,60,10.0.0.5,192.0.2.1,
             50000,443,0,S,1,,64240,,mss
            2025-03-14T10:15:00Z fw dhclient[9]: bound to 198.51.100.1
            2025-03-14T10:15:00Z fw filterlog[7]: 9,,,1,igb1,match,pass,out,6,0x00,0x00000,64,UDP,17,40,2001:db8::5,2001:db8::1,
             50000,53,40
            2025-03-14T10:15:00Z fw filterlog[7]: 9,,,1,igb1,match,pass,in,4,0x0,,64,1,0,none,1,icmp,84,10.0.0.5,192.0.2.1,
             request,7,1
            """),
            [
                $"{Begun},1,60,0,0,2,,,,true", "10:15:00.000000Z,,udp,2001:db8::5,50000,2001:db8::1,53",
                "10:15:00.000000Z,,icmp,10.0.0.5,8,192.0.2.1,0",
            ]),
        ["netfilter"] = (Samples.Lines("""
            2025-03-14T10:15:00+00:00 gw kernel: [12.5] [UFW BLOCK] IN=eth0 OUT= MAC=00:00:5e SRC=10.0.0.5 DST=192.0.2.1 LEN=60
              TOS=0x00 TTL=64 ID=1 DF PROTO=TCP SPT=50000 DPT=443 WINDOW=1024 RES=0x00 SYN URGP=0
            2025-03-14T10:15:00+00:00 gw kernel: DROP IN=eth0 OUT= SRC=10.0.0.5 DST=192.0.2.1 LEN=88 PROTO=ICMP TYPE=3 CODE=1
              [SRC=10.9.9.9 DST=10.8.8.8 LEN=60 PROTO=UDP SPT=1 DPT=2 LEN=40 ]
            2025-03-14T10:15:00+00:00 gw kernel: ACCEPT IN=eth0 OUT=eth1 SRC=10.0.0.5 DST=192.0.2.1 LEN=60 PROTO=TCP SPT=50000
              DPT=443 WINDOW=1024 RES=0x00 SYN URGP=0
            """), [$"{Begun},1,60,0,0,2,,,,true", $"10:15:00.000000Z,,icmp,10.0.0.5,3,192.0.2.1,1,1,88,0,0{Refused}", Begun]),
        ["windows firewall"] = ("""
            #Software: Microsoft Windows Firewall
            #Fields: date time action protocol src-ip dst-ip src-port dst-port size tcpflags tcpsyn tcpack tcpwin info path
            2025-03-14 10:15:00 DROP TCP 10.0.0.5 192.0.2.1 50000 443 52 S 1 0 8192 - RECEIVE
            2025-03-14 10:15:00 ALLOW TCP 10.0.0.5 192.0.2.1 50000 443 0 - 0 0 0 - SEND
            """, [$"{Begun},1,52,0,0,2,,,,true", Begun]),
        ["palo alto csv"] = (Samples.Lines("""
            Receive Time,Type,Threat/Content Type,Source address,Destination address,Source Port,Destination Port,Flags,
             IP Protocol,Action,Bytes,Bytes Sent,Bytes Received,Packets,Start Time,Elapsed Time (sec),pkts_sent,pkts_received
            2025/03/14 10:15:02,TRAFFIC,end,10.0.0.5,192.0.2.1,50000,443,0x1a,tcp,allow,4700,700,4000,11,2025/03/14 10:15:00,2,6,5
            """), [Whole]),
        ["azure nsg"] = (Samples.Lines("""
            {"records":[{"time":"2025-03-14T10:16:00Z","macAddress":"00005E","properties":{"Version":2,"flows":[{"rule":"r",
             "flows":[{"mac":"00005E","flowTuples":["1741947300,10.0.0.5,192.0.2.1,50000,443,T,O,A,B,,,,",
             "1741947302,10.0.0.5,192.0.2.1,50000,443,T,O,A,E,6,700,5,4000",
             "1741947300,10.0.0.5,192.0.2.1,50000,443,T,I,D"]}]}]}}]}
            """), [Begun, Later, $"{Begun},,,0,0{Refused}"]),
        ["azure virtual network"] = (Samples.Lines("""
            {"records":[{"time":"2025-03-14T10:16:00Z","flowRecords":{"flows":[{"aclID":"a","flowGroups":[{"rule":"r",
             "flowTuples":["1741947300000,10.0.0.5,192.0.2.1,50000,443,6,O,B,NX,0,0,0,0",
             "1741947302000,10.0.0.5,192.0.2.1,50000,443,6,O,C,X,6,700,5,4000"]}]}]}}]}
            """), [Begun, Later]),
        ["cloudwatch"] = (Samples.Lines("""
            {"events":[{"logStreamName":"eni-1-all","timestamp":1741947360000,
             "message":"2 111122223333 eni-1 10.0.0.5 192.0.2.1 50000 443 6 6 700 1741947300 1741947302 ACCEPT OK"}]}
            """), [$"10:15:00.000000Z,2,{Ends},6,700"]),
        ["aws further fields"] = (Samples.Lines("""
            5 111122223333 eni-1 10.0.0.9 192.0.2.1 50000 443 6 6 700 1741947300 1741947302 ACCEPT OK vpc-1 subnet-1 - 3 IPv4
              10.0.0.5 192.0.2.1 eu-west-1
            """), [$"10:15:00.000000Z,2,{Ends},6,700,,,19"]),
        ["aws network firewall"] = (Samples.Lines("""
            {"firewall_name":"fw","event_timestamp":"1741947360","event":{"timestamp":"2025-03-14T10:16:00+0000","flow_id":7,
             "event_type":"netflow","src_ip":"10.0.0.5","src_port":50000,"dest_ip":"192.0.2.1","dest_port":443,"proto":"TCP",
             "netflow":{"pkts":6,"bytes":700,"start":"2025-03-14T10:15:00+0000","end":"2025-03-14T10:15:02+0000"},
             "tcp":{"tcp_flags":"1b"}}}
            """), [$"10:15:00.000000Z,2,{Ends},6,700,,,27"]),
        ["splunk"] = ("""
            _time,src,src_port,dest,dest_port,transport,duration,bytes,bytes_in,bytes_out,packets,packets_in,packets_out
            1741947300,10.0.0.5,50000,192.0.2.1,443,tcp,2,4700,4000,700,11,5,6
            """, [Whole]),
        ["security onion"] = (Samples.Lines("""
            {"@timestamp":"2025-03-14T10:15:00Z","event":{"dataset":"zeek.conn","duration":2},
             "source":{"ip":"10.0.0.5","port":50000},
             "destination":{"ip":"192.0.2.1","port":443},"network":{"transport":"tcp","bytes":4200},
             "client":{"bytes":400,"ip_bytes":700,"packets":6},"server":{"bytes":3800,"ip_bytes":4000,"packets":5}}
            """), [Whole]),
        ["uptimes"] = (Samples.Lines("""
            {"timestamp":1741947310,"fields":{"src":"10.0.0.5","dst":"192.0.2.1","src_port":50000,"dst_port":443,"protocol":"tcp",
             "sys_uptime":100000,"first_switched":90000,"last_switched":92000}}
            """), [$"10:15:00.000000Z,2,{Ends}"]),
        ["out counters that repeat"] = ("""
            ts,td,sa,da,sp,dp,pr,ipkt,ibyt,opkt,obyt
            2025-03-14 10:15:00,2,10.0.0.5,192.0.2.1,50000,443,TCP,6,700,6,700
            """, [$"10:15:00.000000Z,2,{Ends},6,700"]),
    };
}
