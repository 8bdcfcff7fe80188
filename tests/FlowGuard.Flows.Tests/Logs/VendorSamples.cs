namespace FlowGuard.Flows.Tests.Logs;

/// <summary>
/// Synthetic messages of firewalls, without their syslog headers, and the flows they hold when sent at 10:15:02 UTC. A line that
/// begins with a space continues the one before.
/// </summary>
internal static class VendorSamples
{
    public const string Header = "<134>1 2025-03-14T10:15:02Z gate app - - - ";

    private const string Early = "10:15:00.000000Z", Now = "10:15:02.000000Z";
    private const string Web = "tcp,10.0.0.5,50000,192.0.2.1,443", Probe = "tcp,203.0.113.9,40000,10.0.0.7,23";
    private const string Dns6 = "udp,2001:db8::5,50000,2001:db8::1,53", Forwarded = "tcp,203.0.113.9,40000,10.0.0.7,8443";
    private const string Counts = ",6,700,5,4000", Continued = ",,,,true";
    private const string Refused = ",,,0,0,,,,,true", Syn = ",1,60,0,0,2,,,,true";

    public static readonly Dictionary<string, (string[] Messages, string[] Rows)> All = new()
    {
        ["asa sessions"] = (Split("""
            %ASA-6-305011: Built dynamic TCP translation from lan:10.0.0.5/50000 to wan:198.51.100.1/1025
            %ASA-6-106100: access-list out permitted tcp lan/10.0.0.5(50000) -> wan/192.0.2.1(443) hit-cnt 1 first hit [0x1, 0x0]
            %ASA-6-302013: Built outbound TCP connection 7 for wan:192.0.2.1/443 (192.0.2.1/443) to lan:10.0.0.5/50000
              (198.51.100.1/1025)(LOCAL\ann)
            %ASA-6-302014: Teardown TCP connection 7 for wan:192.0.2.1/443 to lan:10.0.0.5/50000(LOCAL\ann) duration 0:00:00
              bytes 4701 TCP FINs from lan (ann)
            %FTD-session-6-302013: Built inbound TCP connection 8 for wan:203.0.113.9/20 (203.0.113.9/20) to dmz:10.0.0.7/8443
              (198.51.100.1/443)
            %FTD-session-6-302014: Teardown TCP connection 8 for wan:203.0.113.9/20 to dmz:10.0.0.7/8443 duration 0:00:00 bytes 0
              SYN Timeout
            %ASA-6-302016: Teardown UDP connection 9 for wan:2001:db8::1/53 to lan:2001:db8::5/50000 duration 0:00:02 bytes 200
            %ASA-6-302014: Teardown TCP connection 10 for wan:203.0.113.9/40000 to dmz:10.0.0.7/8443 duration 0:00:02
              bytes 0 TCP FINs
            %ASA-6-302022: Built director stub TCP connection for wan:192.0.2.1/443 (192.0.2.1/443) to lan:10.0.0.5/50000
            %ASA-6-302020: Built outbound ICMP connection for faddr 2001:db8::1/0 gaddr 2001:db8::5/77 laddr 2001:db8::5/77
              type 128 code 0
            %ASA-6-302020: Built inbound ICMP connection for faddr 203.0.113.9/77 gaddr 198.51.100.1/0 laddr 10.0.0.7/0
            %ASA-6-302021: Teardown ICMP connection for faddr 203.0.113.9/77 gaddr 198.51.100.1/0 laddr 10.0.0.7/0
            %ASA-6-302017: Built outbound GRE connection 11 from lan:10.0.0.5 (198.51.100.1) to wan:192.0.2.1/912 (192.0.2.1/912)
            """),
            [
                $"{Now},,{Web}", $"{Now},0,{Web},,2351,,2350{Continued}", $"{Now},,tcp,203.0.113.9,20,10.0.0.7,8443",
                $"{Now},0,tcp,203.0.113.9,20,10.0.0.7,8443,,0,0,0{Continued}", $"{Early},2,{Dns6},,100,,100",
                $"{Early},2,{Forwarded}",
                $"{Now},,ipv6-icmp,2001:db8::5,128,2001:db8::1,0", $"{Now},,icmp,203.0.113.9,,10.0.0.7",
                $"{Now},,gre,10.0.0.5,,192.0.2.1",
            ]),
        ["asa denials"] = (Split("""
            %ASA-4-106023: Deny tcp src wan:203.0.113.9/40000 dst dmz:10.0.0.7/23(a.example) by access-group "in" [0x0, 0x0]
            %ASA-4-106023: Deny udp src lan:2001:db8::5/50000 dst wan:2001:db8::1/53 by access-group "out" [0x0, 0x0]
            %ASA-4-106023: Deny protocol 47 src wan:203.0.113.9 dst dmz:10.0.0.7 by access-group "in"
            %ASA-3-106014: Deny inbound icmp src wan:203.0.113.9 dst dmz:10.0.0.7(type 8, code 0)
            %ASA-2-106001: Inbound TCP connection denied from 203.0.113.9/40000 to 10.0.0.7/23 flags SYN  on interface wan
            %ASA-2-106006: Deny inbound UDP from 2001:db8::5/50000 to 2001:db8::1/53 on interface wan
            %ASA-6-106015: Deny TCP (no connection) from 10.0.0.5/50000 to 192.0.2.1/443 flags FIN ACK  on interface lan
            %ASA-3-710003: TCP access denied by ACL from 203.0.113.9/40000 to wan:10.0.0.7/23
            %ASA-6-106100: access-list in denied tcp wan/203.0.113.9(40000) -> dmz/10.0.0.7(23) hit-cnt 1 first hit [0x1, 0x0]
            %ASA-6-605004: Login denied from 203.0.113.9/40000 to wan:10.0.0.7/https for user "root"
            """),
            [
                $"{Now},,{Probe}{Refused}", $"{Now},,{Dns6}{Refused}", $"{Now},,gre,203.0.113.9,,10.0.0.7,{Refused}",
                $"{Now},,icmp,203.0.113.9,8,10.0.0.7,0{Refused}", $"{Now},,{Probe},,,0,0,2,,,,true", $"{Now},,{Dns6}{Refused}",
                $"{Now},,{Web},,,0,0,17,,,true,true", $"{Now},,{Probe}{Refused}", $"{Now},,{Probe}{Refused}",
            ]),
        ["ftd"] = (Split("""
            %FTD-6-430002: FirstPacketSecond: 2025-03-14T10:15:00Z, ConnectionID: 7, AccessControlRuleAction: Allow,
              SrcIP: 10.0.0.5, DstIP: 192.0.2.1, SrcPort: 50000, DstPort: 443, Protocol: tcp, InitiatorPackets: 2,
              InitiatorBytes: 120
            %FTD-6-430001: SrcIP: 10.0.0.5, DstIP: 192.0.2.1, SrcPort: 50000, DstPort: 443, Protocol: tcp, Message: an alert
            %FTD-6-430003: ConnectionID: 7, FirstPacketSecond: 2025-03-14T10:15:00Z, AccessControlRuleAction: Allow,
              SrcIP: 10.0.0.5, DstIP: 192.0.2.1, SrcPort: 50000, DstPort: 443, Protocol: tcp, AccessControlRuleName:
              Block list, Client: SSL client, Prefilter Policy: a, ConnectionDuration: 2, InitiatorPackets: 6,
              ResponderPackets: 5, InitiatorBytes: 700, ResponderBytes: 4000, URL: https://www.example.com/?a=b
            %NGIPS-1-430003: AccessControlRuleAction: Block with reset, SrcIP: 2001:db8::5, DstIP: 2001:db8::1,
              ICMPType: Echo Request, ICMPCode: No Code, Protocol: ipv6-icmp, ConnectionDuration: 2, DNSQuery: asked.example
            """),
            [
                $"{Early},,{Web}", $"{Early},2,{Web}{Counts}{Continued}",
                $"{Early},2,ipv6-icmp,2001:db8::5,128,2001:db8::1,0{Refused}",
            ]),
        ["meraki"] = (Split("""
            firewall src=10.0.0.5 dst=192.0.2.1 mac=00:00:5E:00:53:01 protocol=tcp sport=50000 dport=443 pattern: allow
              (dst 0.0.0.0/0)
            ip_flow_start src=10.0.0.5 dst=192.0.2.1 protocol=tcp sport=50000 dport=443 translated_src_ip=198.51.100.1
              translated_port=1025
            urls src=10.0.0.5:50000 dst=192.0.2.1:443 mac=00:00:5E:00:53:01 request: UNKNOWN https://www.example.com/...
            ip_flow_end src=10.0.0.5 dst=192.0.2.1 protocol=tcp sport=50000 dport=443 translated_src_ip=198.51.100.1
              translated_port=1025
            ip_flow_start src=203.0.113.9 dst=198.51.100.1 protocol=tcp sport=40000 dport=443 translated_dst_ip=10.0.0.7
              translated_port=8443
            flows src=203.0.113.9 dst=10.0.0.7 protocol=tcp sport=40000 dport=23 pattern: 1 all
            flows deny src=2001:db8::5 dst=2001:db8::1 protocol=udp sport=50000 dport=53
            vpn_firewall src=10.0.0.5 dst=192.0.2.1 protocol=icmp type=8 pattern: Group Policy Deny
            security_event ids_alerted signature=1:2:3 priority=1 protocol=tcp/ip src=203.0.113.9:40000 dst=10.0.0.7:23
            """),
            [
                $"{Now},,{Web}", $"{Now},,{Forwarded}", $"{Now},,{Probe}{Refused}", $"{Now},,{Dns6}{Refused}",
                $"{Now},,icmp,10.0.0.5,8,192.0.2.1,0{Refused}",
            ]),
        ["sonicwall"] = (Split("""
            id=gate sn=00005E005301 time="2025-03-14 10:15:00 UTC" fw=198.51.100.1 pri=6 m=98 msg="Connection Opened"
              src=10.0.0.5:50000:X0:desk dst=192.0.2.1:443:X1 proto=tcp/https sent=52 fw_action="NA"
            id=gate sn=00005E005301 time="2025-03-14 10:15:02 UTC" fw=198.51.100.1 pri=6 m=537 msg="Connection Closed"
              srcMac=00:00:5e:00:53:01 src=10.0.0.5:50000:X0 dst=192.0.2.1:443:X1 natDst=192.0.2.1:443 proto=tcp/https sent=700
              rcvd=4000 spkt=6 rpkt=5 cdur=2000 dstname=www.example.com appName='General HTTPS' code=29
            id=gate sn=00005E005301 time="2025-03-14 10:15:02" fw=198.51.100.1 pri=6 m=537 src=:50000:X0 srcV6=2001:db8::5
              dst=:53:X1 dstV6=2001:db8::1 proto=udp/dns sent=70 spkt=1
            id=gate sn=00005E005301 time="2025-03-14 10:15:02" fw=198.51.100.1 pri=6 m=97 src=203.0.113.9:40000:X1
              dst=198.51.100.1:443:X1 natDst=10.0.0.7:8443 proto=tcp/https sent=700 rcvd=4000
            id=gate sn=00005E005301 time="2025-03-14 10:15:02" fw=198.51.100.1 pri=5 m=38 msg="ICMP packet dropped"
              src=203.0.113.9:77:X1 dst=10.0.0.7:8:X0 type=8 icmpCode=0
            id=gate sn=00005E005301 time="2025-03-14 10:15:02" fw=198.51.100.1 pri=1 m=30 msg="Administrator login denied"
              src=203.0.113.9:40000:X1 dst=10.0.0.7:443:X1 proto=tcp/https
            """),
            [
                $"{Early},,{Web}", $"{Early},2,{Web}{Counts}{Continued}", $"{Now},,{Dns6},1,70,0,0",
                $"{Now},,{Forwarded},,700,,4000",
                $"{Now},,icmp,203.0.113.9,8,10.0.0.7,0{Refused}",
            ]),
        ["mikrotik"] = (Split("""
            firewall,info allow dropbox forward: in:bridge out:ether1, connection-state:new,snat src-mac 00:00:5e:00:53:01,
              proto TCP (SYN), 10.0.0.5:50000->192.0.2.1:443, NAT (10.0.0.5:50000->198.51.100.1:1025)->192.0.2.1:443, len 60
            DROP-WAN input: in:ether1 out:(unknown 0), proto TCP (SYN), 203.0.113.9:40000->10.0.0.7:23, len 60
            firewall,info block-check: in:bridge out:ether1, proto UDP, [2001:db8::5]:50000->[2001:db8::1]:53, len 30
            drop input: in:ether1 out:(none), proto ICMP (type 128, code 0), 2001:db8::5->2001:db8::1, len 64
            forward: in:bridge out:ether1, connection-state:new proto 47, 10.0.0.5->192.0.2.1, len 64
            system,info,account user admin logged in from 10.0.0.5 via winbox
            """),
            [
                $"{Now},,{Web}", $"{Now},,{Probe}{Syn}", $"{Now},,{Dns6}",
                $"{Now},,ipv6-icmp,2001:db8::5,128,2001:db8::1,0,1,64,0,0,,,,,true", $"{Now},,gre,10.0.0.5,,192.0.2.1",
            ]),
        ["juniper"] = (Split("""
            RT_FLOW_SESSION_CREATE: session created 10.0.0.5/50000->192.0.2.1/443 0x0 junos-https 198.51.100.1/1025->192.0.2.1/443
              0x0 source rule 1 N/A N/A 6 12 trust untrust 7 N/A(N/A) ge-0/0/1.0 UNKNOWN UNKNOWN UNKNOWN
            RT_FLOW_SESSION_CLOSE: session closed TCP FIN: 10.0.0.5/50000->192.0.2.1/443 0x0 junos-https
              198.51.100.1/1025->192.0.2.1/443 0x0 source rule 1 N/A N/A 6 12 trust untrust 7 6(700) 5(4000) 2 UNKNOWN UNKNOWN
            RT_FLOW_SESSION_CLOSE_LS: Lsys a: session closed unset: 203.0.113.9/40000->198.51.100.1/443 None
              203.0.113.9/40000->10.0.0.7/8443 None web 6 in untrust dmz 8 6(700) 5(4000) 2   N/A(N/A) st0.0
            RT_FLOW_SESSION_CLOSE: session closed response received: 10.0.0.5/3->192.0.2.1/7001 icmp
              10.0.0.5/3->192.0.2.1/7001 None None 1 out trust untrust 9 1(84) 1(84) 2
            RT_FLOW_SESSION_DENY: session denied 2001:db8::5/50000->2001:db8::1/53 0x0 junos-dns-udp 17(0) none(global)
              trust untrust
            APPTRACK_SESSION_CLOSE: AppTrack session closed TCP FIN: 10.0.0.5/50000->192.0.2.1/443 junos-https SSL UNKNOWN
            """),
            [
                $"{Now},,{Web}", $"{Now},0,{Web}{Counts}{Continued}", $"{Early},2,{Forwarded}{Counts}",
                $"{Early},2,icmp,10.0.0.5,,192.0.2.1,,1,84,1,84", $"{Now},,{Dns6}{Refused}",
            ]),
        ["netfilter"] = (Split("""
            [LAN_WAN-A-10] DESCR="Block IN=x, or drop" IN=br0 OUT=eth8 MAC=00:00:5e:00:53:02:00:00:5e:00:53:01:08:00 SRC=10.0.0.5
              DST=192.0.2.1 LEN=60 PROTO=TCP SPT=50000 DPT=443 SEQ=1 ACK=0 WINDOW=64240 SYN URGP=0 MARK=0
            [WAN_LAN-D-11] DESCR="[WAN]Allow nothing" IN=eth8 OUT= SRC=203.0.113.9 DST=10.0.0.7 LEN=60 PROTO=TCP SPT=40000 DPT=23
              SEQ=1 ACK=0 WINDOW=1024 SYN URGP=0
            100 6 GROUP-blocked-IN 14/Mar/2025:11:15:00 +0100 ACCEPT: IN=fwbr100i0 OUT=fwbr100i0 PHYSIN=a SRC=2001:db8::5
              DST=2001:db8::1 LEN=30 TC=0 FLOWLBL=1 HOPLIMIT=64 PROTO=UDP SPT=50000 DPT=53 LEN=30
            0 5 - 14/Mar/2025:11:15:00 +0100 starting pvefw logger
            0 6 PVEFW-HOST-OUT 14/Mar/2025:11:15:00 +0100 policy REJECT: OUT=vmbr0 SRC=203.0.113.9 DST=10.0.0.7 LEN=60 PROTO=TCP
              SPT=40000 DPT=23 SEQ=1 ACK=0 WINDOW=1024 SYN
            """), [$"{Now},,{Web}", $"{Now},,{Probe}{Syn}", $"{Early},,{Dns6}", $"{Early},,{Probe}{Syn}"]),
        ["check point"] = (Split("""
            [action:"Accept"; ifdir:"inbound"; loguid:"{0x1}"; time:"1741947300"; src:"10.0.0.5"; dst:"192.0.2.1"; proto:"6";
              s_port:"50000"; service:"443"; product:"VPN-1 & FireWall-1"]
            [ifdir:"inbound"; loguid:"{0x2}"; time:"1741947300"; src:"10.0.0.5"; dst:"192.0.2.1"; proto:"6"; s_port:"50000";
              service:"443"; product:"URL Filtering"; resource:"https://www.example.com/a"; bytes:"9"]
            [ifdir:"inbound"; loguid:"{0x1}"; time:"1741947390"; product:"Log Update"; start_time:"1741947300"; elapsed:"2";
              bytes:"4700"; client_inbound_bytes:"700"; client_outbound_bytes:"4000"; client_inbound_packets:"6";
              server_inbound_packets:"5"]
            [ifdir:"inbound"; loguid:"{0x1}"; time:"1741947990"; product:"Log Update"; start_time:"1741947300"; elapsed:"9";
              client_inbound_bytes:"800"; client_outbound_bytes:"4000"; client_inbound_packets:"8"; server_inbound_packets:"5"]
            [Fields@1.3.6.1.4.1.2620 Action="accept" src="203.0.113.9" dst="198.51.100.1" proto="6" xlatedst="10.0.0.7"
              ProductName="VPN-1 & FireWall-1" svc="443" sport_svc="40000" xlatedport_svc="8443" ProductFamily="Network" ]
            [Fields@1.3.6.1.4.1.2620 Action="drop" src="2001:db8::5" dst="2001:db8::1" proto="17" svc="domain-udp"
              sport_svc="50000"]
            [Fields@1.3.6.1.4.1.2620 src="10.0.0.5" dst="192.0.2.1" ProductName="Connectra" ProductFamily="Network" ]
            """),
            [
                $"{Early},,{Web}", $"{Early},2,{Web}{Counts}{Continued}", $"{Now},7,{Web},2,100,0,0{Continued}",
                $"{Now},,{Forwarded}",
                $"{Now},,{Dns6}{Refused}",
            ]),
        ["fortigate"] = (Split("""
            CEF: 0|Fortinet|Fortigate|v7.4.1|00013|traffic:forward close|3|deviceExternalId=FG1 FTNTFGTlogid=0000000013
              cat=traffic:forward FTNTFGTeventtime=1741947302 src=203.0.113.9 spt=40000 dst=198.51.100.1 dpt=443
              externalId=7 proto=6 act=close destinationTranslatedAddress=10.0.0.7 destinationTranslatedPort=8443
              FTNTFGTsrccountry=United States FTNTFGTduration=2 out=700 in=4000 FTNTFGTsentpkt=6 FTNTFGTrcvdpkt=5
            CEF:0|Fortinet|Fortigate|v7.4.1|32001|event:system login|2|deviceExternalId=FG1 FTNTFGTlogid=0100032001
              cat=event:system src=10.0.0.5 dst=10.0.0.1 act=login
            date=2025-03-14 time=10:15:02 logid="0100032002" type="event" srcip=10.0.0.5 dstip=10.0.0.1 action="login"
            date=2025-03-14 time=10:15:00 logid="0317013312" type="utm" subtype="webfilter" srcip=10.0.0.5 srcport=50000
              dstip=192.0.2.1 dstport=443 proto=6 hostname="www.example.com" sentbyte=500
            date=2025-03-14 time=10:15:02 logid="0000000013" type="traffic" srcip=10.0.0.5 srcport=50000 dstip=192.0.2.1
              dstport=443 proto=6 duration=2 sentbyte=700 rcvdbyte=4000 sentpkt=6 rcvdpkt=5 dstname="reverse.example"
              srcmac="00:00:5e:00:53:01"
            """), [$"{Early},2,{Forwarded}{Counts}", $"{Early},2,{Web}{Counts}"]),
        ["palo alto cloud"] = (Split($$"""
            1,2025-03-14T10:15:09.000000Z,007,TRAFFIC,end,11.0,2025-03-14T10:15:02.000000Z,10.0.0.5,192.0.2.1,,,"a, b",,,
             ssl,vsys1,in,out,e1,e2,,,7,1,50000,443,0,0,0x0,tcp,allow,4700,700,4000,11,2025-03-14T10:15:00.000000Z,2,any,,
             1,0x0,,,,6,5,tcp-fin
             {{new string(',', 36)}}desk,00:00:5e:00:53:01,,,,,,,,00:00:5e:00:53:02
            1,2025-03-14T10:15:00.000000Z,007,THREAT,url,11.0,,10.0.0.5,192.0.2.1,,,r,,,ssl,vsys1,in,out,e1,e2,,,7,1,
             50000,443,0,0,0x0,tcp,alert,"www.example.com/a,b",9999
            {"TimeReceived":"2025-03-14T10:16:00Z","DeviceSN":"007","LogType":"TRAFFIC","Subtype":"end",
             "SourceAddress":"203.0.113.9","DestinationAddress":"198.51.100.1","NATDestination":"10.0.0.7",
             "SourcePort":40000,"DestinationPort":443,"NATDestinationPort":8443,"Protocol":"tcp","Bytes":4700,
             "BytesSent":700,"BytesReceived":4000,"PacketsTotal":11,"PacketsSent":6,
             "SessionStartTime":"2025-03-14T10:15:00Z","SessionDuration":2}
            {"TimeReceived":"2025-03-14T10:16:00Z","DeviceSN":"007","LogType":"THREAT","SourceAddress":"10.0.0.5",
             "DestinationAddress":"192.0.2.1"}
            CEF:0|Palo Alto Networks|LF|2.0|TRAFFIC|end|3|dtz=UTC rt=Mar 14 2025 10:16:00 start=Mar 14 2025 10:15:30
              src=2001:db8::5 dst=2001:db8::1 spt=50000 dpt=53 proto=udp act=allow PanOSBytes=4700 out=700 in=4000 cn2=11
              PanOSSessionStartTime=Mar 14 2025 10:15:00 cn3=2 PanOSPacketsSent=6 PanOSPacketsReceived=5
            """), [$"{Early},2,{Web}{Counts}", $"{Early},2,{Forwarded}{Counts}", $"{Early},2,{Dns6}{Counts}"]),
        ["watchguard"] = (Split("""
            LEEF:1.0|WatchGuard|XTM|12.10|30000148|serial=1~policy=Web out~disp=Allow~src=10.0.0.5~srcPort=50000~dst=192.0.2.1~
             dstPort=443~ip_len=60~proto=tcp~tcp_flag=S
            LEEF:1.0|WatchGuard|XTM|12.10|30000151|serial=1~disp=Allow~src=10.0.0.5~srcPort=50000~dst=192.0.2.1~
             dstPort=443~flags=SR~duration=0 seconds~sent_pkts=6~rcvd_pkts=5~sent_bytes=700~rcvd_bytes=4000
            LEEF:1.0|WatchGuard|XTM|12.10|30000148|serial=1~disp=Deny~src=203.0.113.9~srcPort=40000~dst=10.0.0.7~
             dstPort=23~ip_len=60~proto=tcp~tcp_flag=S~msg=blocked sites
            LEEF:1.0|WatchGuard|XTM|12.10|3E000002|serial=1~src=10.0.0.5~dst=10.0.0.1~msg=ann logged in
            """), [$"{Now},,{Web}", $"{Now},0,{Web}{Counts}{Continued}", $"{Now},,{Probe}{Syn}"]),
        ["stormshield"] = (Split("""
            id=firewall time="2025-03-14 05:15:00" fw="gate" tz=-0500 startime="2025-03-14 05:15:00" ipproto=tcp proto=https
              src=10.0.0.5 srcport=50000 dst=192.0.2.1 dstport=443 sent=0 rcvd=0 duration=0.00 action=pass logtype="filter"
            id=firewall time="2025-03-14 05:17:00" fw="gate" tz=-0500 startime="2025-03-14 05:15:00" ipproto=tcp proto=https
              src=10.0.0.5 srcport=50000 dst=192.0.2.1 dstport=443 dstname=web.object sent=700 rcvd=4000 duration=2.00 action=pass
              logtype="connection"
            time="2025-03-14 15:45:02" fw="gate" tz=+0530 startime="" ipproto=udp src=2001:db8::5 srcport=50000 dst=2001:db8::1
              dstport=53 rt="uplink" action=block logtype="filter"
            time="2025-03-14 11:15:02" fw="gate" tz=+0100 startime="2025-03-14 11:15:02" src=10.0.0.1 dst=192.0.2.1 logtype="vpn"
            """), [$"{Early},,{Web}", $"{Early},2,{Web},,700,,4000{Continued}", $"{Now},,{Dns6}{Refused}"]),
        ["clouds"] = (Split("""
            {"insertId":"a","jsonPayload":{"connection":{"src_ip":"203.0.113.9","src_port":40000,"dest_ip":"10.0.0.7",
             "dest_port":23,"protocol":6},"disposition":"DENIED","instance":{"zone":"a"}},"timestamp":"2025-03-14T10:15:00Z"}
            6 TransitGatewayAttachment 111122223333 tgw-1 tgw-attach-1 - - - - - - eni-1 eni-2 - - - 2001:db8::5
              2001:db8::1 50000 53 17 1 70 1741947300 1741947302 OK IPv6 0 0 0 0 0 eu-west-1 ingress - -
            6 TransitGateway 111122223333 tgw-1 tgw-attach-1 - - - - - - - - - - - - - - - - - - 1741947300 1741947302
              NODATA - - -
            {"class_uid":4001,"activity_id":2,"time":1741947300000,"duration":2000,"src_endpoint":{"ip":"10.0.0.5","port":50000,
             "mac":"00:00:5e:00:53:01"},"dst_endpoint":{"ip":"192.0.2.1","port":443,"hostname":"www.example.com"},
             "connection_info":{"protocol_num":-1,"protocol_name":"tcp"},"traffic":{"bytes":4700,"bytes_in":4000,"packets_out":6,
             "packets_in":5}}
            {"src_endpoint":{"ip":"203.0.113.9","port":40000},"dst_endpoint":{"ip":"10.0.0.7","port":23},"class_uid":4001,
             "connection_info":{"protocol_num":6},"time":1741947300000,"action_id":2}
            {"class_uid":4003,"time":1741947300000,"src_endpoint":{"ip":"10.0.0.5"},"dst_endpoint":{"ip":"10.0.0.1"}}
            """),
            [
                $"{Early},,{Probe}{Refused}", $"{Early},2,{Dns6},1,70,,,0", $"{Early},2,{Web}{Counts}",
                $"{Early},,{Probe}{Refused}",
            ]),
        ["json"] = (Split("""
            {"flow_id":1,"event_type":"flow","src_ip":"10.0.0.5","src_port":50000,"dest_ip":"192.0.2.1","dest_port":443,
             "proto":"TCP","flow":{"pkts_toserver":6,"pkts_toclient":5,"bytes_toserver":700,"bytes_toclient":4000,
             "start":"2025-03-14T10:15:00Z","end":"2025-03-14T10:15:02Z"},"note":"a=b"}
            {"level":"info","text":"another program"}
            @cee: {"src_ip":"2001:db8::5","src_port":50000,"dst_ip":"2001:db8::1","dst_port":53,"protocol":"udp"}
            """), [$"{Early},2,{Web}{Counts}", $"{Now},,{Dns6}"]),
    };

    /// <summary>A vendor's messages as lines, each after a header.</summary>
    public static string Text(string vendor, string header = Header) =>
        string.Concat(All[vendor].Messages.Select(message => $"{header}{message}\n"));

    private static string[] Split(string text) => text.ReplaceLineEndings("\n").Replace("\n ", "").Replace('~', '\t').Split('\n');
}
