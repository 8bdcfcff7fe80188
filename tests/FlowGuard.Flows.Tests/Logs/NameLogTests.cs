using FlowGuard.Flows.Messages;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Writing;

namespace FlowGuard.Flows.Tests.Logs;

public class NameLogTests
{
    private const string Ends = "#fields ts uid id.orig_h id.orig_p id.resp_h id.resp_p";
    private const string Web = "1741947300.5 C1 10.0.0.5 40000 192.0.2.9 443", Query = "1741947300.5 C1 10.0.0.5 40000 10.0.0.1";
    private const string ToWeb = "10.0.0.5:40000 192.0.2.9:443", ToResolver = "10.0.0.5:40000 10.0.0.1:53";

    [Fact]
    public void Zeek_lookups_have_their_results_and_an_answer_for_each_address() => Assert.Equal(
        [
            $"Lookup 17 {ToResolver} www.example.com Found",
            "Answer 17 10.0.0.5:40000 192.0.2.9:53 www.example.com Found",
            "Answer 17 10.0.0.5:40000 2001:db8::9:53 www.example.com Found",
            $"Lookup 17 {ToResolver} gone.example NoSuchName",
            $"Lookup 6 {ToResolver} broken.example Failed",
            $"Lookup 17 {ToResolver} silent.example Unknown",
            $"Lookup 17 {ToResolver} text.example Found",
        ],
        Tsv($"{Ends} proto query rcode rcode_name answers",
            $"{Query} 53 udp WWW.Example.com 0 NOERROR edge.cdn.example,192.0.2.9,2001:db8::9",
            $"{Query} 53 udp gone.example 3 NXDOMAIN -",
            $"{Query} 53 tcp broken.example 2 SERVFAIL -",
            $"{Query} 53 udp silent.example - - -",
            $"{Query} 53 udp text.example 0 NOERROR TXT~11~a,192.0.2.1",
            $"{Query} 53 udp (empty) 0 NOERROR -",
            $"{Query} 5353 udp printer.local 0 NOERROR 10.0.0.7",
            $"{Query} 5355 udp wpad - - -",
            $"{Query} 137 udp WORKGROUP - - -"));

    [Fact]
    public void A_hello_without_a_name_counts_only_if_it_was_seen()
    {
        Assert.Equal(
            [$"Tls 6 {ToWeb} api.example.com", $"Tls 6 {ToWeb}", $"Tls 17 {ToWeb}"],
            Tsv($"{Ends} version server_name ssl_history",
                $"{Web} TLSv13 api.example.com CsiI", $"{Web} - - C", $"{Web} TLSv12 - sxn", $"{Web} DTLSv12 - Cs"));
        Assert.Equal([$"Tls 6 {ToWeb}"], Tsv($"{Ends} version server_name", $"{Web} TLSv10 -", $"{Web} - -"));
        Assert.Equal(
            [$"Tls 17 {ToWeb} video.example", $"Tls 17 {ToWeb}"],
            Tsv($"{Ends} version client_initial_dcid server_name history",
                $"{Web} 1 95 video.example ISisH", $"{Web} 1 95 - ISi", $"{Web} 1 95 - I"));
    }

    [Fact]
    public void Requests_name_their_host_or_the_target_behind_a_proxy() => Assert.Equal(
        [
            $"Http 6 {ToWeb} a.example", $"Http 6 {ToWeb}", $"Http 6 {ToWeb}", $"Http 6 {ToWeb}", $"Proxy 6 {ToWeb} b.example",
            $"Proxy 6 {ToWeb} c.example", $"Proxy 6 {ToWeb}",
        ],
        Tsv($"{Ends} method host uri",
            $"{Web} GET a.example:8080 /?next=http://z.example/",
            $"{Web} POST 192.0.2.9:8080 /gate",
            $"{Web} GET [2001:db8::9]:80 /",
            $"{Web} GET - /",
            $"{Web} CONNECT - b.example:443",
            $"{Web} GET other.example http://me:secret@c.example:81/a@b",
            $"{Web} CONNECT 198.51.100.1 198.51.100.1:443",
            $"{Web} INVITE - sip:bob@d.example",
            $"{Web} - - -"));

    [Fact]
    public void Only_an_acknowledged_address_is_a_lease() => Assert.Equal(
        ["Lease 10.0.0.5 020000000005 desk-5", "Lease 10.0.0.6 020000000006"],
        Tsv("#fields ts uids client_addr server_addr mac host_name assigned_addr msg_types",
            "1741947300.5 C1 - 10.0.0.1 02:00:00:00:00:05 Desk-5 10.0.0.5 DISCOVER,OFFER,REQUEST,ACK",
            "1741947300.5 C1 10.0.0.6 - 02:00:00:00:00:06 - 10.0.0.6 ACK",
            "1741947300.5 C1 - 10.0.0.1 02:00:00:00:00:07 - 10.0.0.7 DISCOVER,OFFER",
            "1741947300.5 C1 10.0.0.8 10.0.0.1 02:00:00:00:00:08 - - INFORM,ACK"));

    [Fact]
    public void Zeeks_json_may_mix_its_logs()
    {
        const string Id = """
            "ts":1741947300.5,"uid":"C1","id.orig_h":"10.0.0.5","id.orig_p":40000,"id.resp_h":"192.0.2.9","id.resp_p":443
            """;
        Assert.Equal(
            [
                $"Lookup 17 {ToWeb} a.example Found", "Answer 17 10.0.0.5:40000 192.0.2.1:443 a.example Found",
                $"Proxy 6 {ToWeb} b.example", "Lease 10.0.0.5 020000000005", "flow", "Mac 10.0.0.5 020000000005",
            ],
            Read($$"""
                {{{Id}},"proto":"udp","query":"a.example","rcode":0,"answers":["b.example","192.0.2.1"]}
                {"http":{{{Id}},"method":"GET","uri":"http:\/\/b.example\/"} }
                {"ts":1741947300.5,"mac":"02:00:00:00:00:05","assigned_addr":"10.0.0.5","msg_types":["REQUEST","ACK"]}
                {{{Id}},"proto":"tcp","conn_state":"SF","host":"sensor-1","orig_l2_addr":"02:00:00:00:00:05"}
                """));
    }

    [Theory]
    [InlineData("""
        {"type":"answer","id":7,"rcode":"NOERROR","rrname":"www.example.com","rrtype":"CNAME","rdata":"edge.example"}
        {"type":"answer","id":7,"rcode":"NOERROR","rrname":"edge.example","rrtype":"A","rdata":"192.0.2.9"}
        """)]
    [InlineData("""
        {"type":"query","id":7,"rrname":"www.example.com","rrtype":"A"}
        {"version":2,"type":"answer","rrname":"www.example.com","rcode":"NOERROR","answers":[{"rrname":"e","rdata":"192.0.2.9"}]}
        """)]
    [InlineData("""
        {"version":2,"type":"answer","rrname":"www.example.com","rcode":"NOERROR","grouped":{"CNAME":["e"],"A":["192.0.2.9"]}}
        """)]
    [InlineData("""
        {"version":3,"type":"request","queries":[{"rrname":"www.example.com","rrtype":"A"}]}
        {"version":3,"type":"response","rcode":"NOERROR","queries":[{"rrname":"www.example.com"}],"grouped":{"A":["192.0.2.9"]}}
        """)]
    public void Suricatas_dns_formats_say_the_same_in_either_direction(string events)
    {
        foreach (string ends in new[] { Eve("10.0.0.5", 40000, "10.0.0.1", 53), Eve("10.0.0.1", 53, "10.0.0.5", 40000) })
        {
            Assert.Equal(
                [$"Lookup 17 {ToResolver} www.example.com Found", "Answer 17 10.0.0.5:40000 192.0.2.9:53 www.example.com Found"],
                Read(string.Join('\n', events.Split('\n')
                    .Select(dns => $$"""{{{ends}},"proto":"UDP","event_type":"dns","dns":{{dns}}}"""))));
        }
    }

    [Fact]
    public void Suricatas_other_events_give_names_and_its_alerts_do_not()
    {
        string ends = Eve("10.0.0.5", 40000, "192.0.2.9", 443), server = Eve("10.0.0.1", 67, "255.255.255.255", 68);
        Assert.Equal(
            [
                $"Tls 6 {ToWeb} a.example", $"Tls 6 {ToWeb}", $"Tls 17 {ToWeb} b.example", $"Http 6 {ToWeb} c.example",
                "Lease 10.0.0.5 020000000005 desk", "flow", "Mac 10.0.0.5 020000000005",
            ],
            Read($$$"""
                { {{{ends}}},"proto":"TCP","event_type":"tls","tls":{"sni":"a.example"}}
                { {{{ends}}},"proto":"TCP","event_type":"tls","tls":{"version":"TLS 1.2"}}
                { {{{ends}}},"proto":"UDP","event_type":"quic","quic":{"version":"1","sni":"b.example"}}
                { {{{ends}}},"proto":"UDP","event_type":"quic","quic":{"version":"1"}}
                { {{{ends}}},"proto":"TCP","event_type":"http","http":{"hostname":"c.example","url":"/","http_method":"GET"}}
                { {{{ends}}},"proto":"TCP","event_type":"alert","tls":{"sni":"a.example"}}
                { {{{server}}},"event_type":"dhcp","dhcp":{"client_mac":"02:00:00:00:00:05",
                """ + $$$"""
                "assigned_ip":"10.0.0.5","dhcp_type":"ack","hostname":"desk"}}
                { {{{ends}}},"proto":"TCP","event_type":"flow","ether":{"src_macs":["02:00:00:00:00:05"]}}
                """));
    }

    [Theory]
    [InlineData("start,protocol,src_ip,src_port,dst_ip,dst_port,dst_name,src_mac\n"
        + "1741947300.5,tcp,10.0.0.5,40000,192.0.2.9,443,https://A.example/x,0200.0000.0005")]
    [InlineData("""
        {"@timestamp":1741947300.5,"network":{"transport":"tcp"},"source":{"ip":"10.0.0.5","port":40000,
        "mac":"02-00-00-00-00-05"},
        "destination":{"ip":"192.0.2.9","port":443,"domain":"ptr.example"},"tls":{"client":{"server_name":"a.example"}}}
        """)]
    public void A_flows_own_name_and_mac_follow_it_unless_names_are_off(string text)
    {
        Assert.Equal(["flow", $"Log 6 {ToWeb} a.example", "Mac 10.0.0.5 020000000005"], Read(text));
        Assert.Equal(["flow"], Read(text, new ReadOptions { Names = false }));
    }

    [Theory]
    [InlineData("N/A,00:00:00:00:00:00")]
    [InlineData("192.0.2.9,ff:ff:ff:ff:ff:ff")]
    [InlineData("-,02:00:00:00:00")]
    public void What_is_no_name_or_mac_leaves_the_flow_alone(string cells) =>
        Assert.Equal(["flow"], Read($"start,src_ip,dst_ip,dst_name,src_mac\n1741947300.5,10.0.0.5,192.0.2.9,{cells}"));

    [Fact]
    public void A_bad_row_is_reported_by_its_line()
    {
        Log log = Log.Read($"{Ends} query\n{Query} 53 a.example\n{Query} 99999 b.example\n".Replace(' ', '\t'));
        Assert.Equal(["log, line 3: dst_port '99999' is not a number from 0 to 65535; skipped"], log.Warnings);
    }

    [Fact]
    public void Names_need_flows_beside_them()
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory();
        try
        {
            string dns = Path.Join(folder.FullName, "dns.log");
            File.WriteAllText(dns, $"{Ends} query\n{Query} 53 a.example\n".Replace(' ', '\t'));
            Assert.Equal(
                $"{dns}: this Zeek log holds names but no flows; those are in conn.log",
                Assert.Throws<InputException>(() => FlowReader.ReadWithNames([dns]).ToList()).Message);
            File.WriteAllText(Path.Join(folder.FullName, "conn.log"), $"{Ends} conn_state\n{Web} SF\n".Replace(' ', '\t'));
            Assert.Equal(
                [$"Lookup 17 {ToResolver} a.example Unknown", "flow"],
                FlowReader.ReadWithNames([folder.FullName], warn: Assert.Fail).Select(Show));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    [Fact]
    public void Any_name_record_is_read_back_from_its_json_as_it_was()
    {
        var random = new Random(1);
        var decoder = new MessageDecoder(new ReadOptions());
        byte[] line = new byte[FlowLine.MaxLength];
        for (int i = 0; i < 2000; i++)
        {
            var name = new NameRecord
            {
                Time = random.NextInt64(1_000_000_000, 2_000_000_000) * 999_983,
                Source = (NameSource)random.Next(1, 9),
                Client = new Address((ulong)random.NextInt64(), (ulong)random.NextInt64()),
                Name = DomainName.Of(random.GetItems("aZ09-._\"\\ é"u8, random.Next(i % 2 == 0 ? 4 : 254))),
            };
            name = name.HasMac ? name with { Mac = (ulong)random.NextInt64(1, 1L << 40) } : name with
            {
                Peer = Address.FromV4((uint)random.Next()),
                Protocol = (byte)random.Next(20),
                ClientPort = (ushort)random.Next(3),
                PeerPort = (ushort)random.Next(),
                Result = (LookupResult)random.Next(4),
            };
            int length = FlowLine.WriteJson(name.ToFlow(), line);
            Flow[] read = decoder.Decode(line.AsSpan(0, length), null, out string problem).ToArray();
            Assert.Null(problem);
            Assert.Equal(name, NameRecord.Of(Assert.Single(read)));
        }
    }

    internal static string Show(Flow flow)
    {
        NameRecord name = NameRecord.Of(flow);
        return !flow.IsName ? "flow"
            : name.Source is NameSource.Lease or NameSource.Mac ? $"{name.Source} {name.Client} {name.Mac:x12} {name.Name}".Trim()
            : $"{name.Source} {name.Protocol} {name.Client}:{name.ClientPort} {name.Peer}:{name.PeerPort} {name.Name}".Trim()
                + (name.Source is NameSource.Lookup or NameSource.Answer ? $" {name.Result}" : "");
    }

    private static string Eve(string source, int from, string destination, int to) =>
        $"\"timestamp\":\"2025-03-14T10:15:00.500000+0000\",\"flow_id\":1,\"src_ip\":\"{source}\",\"src_port\":{from},"
        + $"\"dest_ip\":\"{destination}\",\"dest_port\":{to}";

    private static string[] Tsv(params string[] lines) => Read(string.Join('\n', lines).Replace(' ', '\t').Replace('~', ' '));

    private static string[] Read(string text, ReadOptions options = null)
    {
        Log log = Log.Read(text, options);
        Assert.Empty(log.Warnings);
        Assert.All(log.Records.Where(flow => flow.IsName), name => Assert.Equal(1741947300_500_000, NameRecord.Of(name).Time));
        return [.. log.Records.Select(Show)];
    }
}
