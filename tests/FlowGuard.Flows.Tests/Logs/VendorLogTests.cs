using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using FlowGuard.Flows.Messages;

namespace FlowGuard.Flows.Tests.Logs;

public sealed partial class VendorLogTests
{
    private const string Packet = "IN=eth0 OUT= SRC=10.0.0.5 DST=192.0.2.1 LEN=60 PROTO=UDP SPT=1 DPT=2";
    private const string Pairs = "start=1741947300 src=10.0.0.5 dst=192.0.2.1";

    // All say 10:15:02 UTC, and have words and signs that a reader could take for the message's.
    private static readonly string[] Envelopes =
    [
        "<134>1 2025-03-14T11:15:02+01:00 drop-box app 7 ID1 [meta sequenceId=\"3\"] ",
        "<134>1 2025-03-14T10:15:02Z gate - - - [a@1 src=\"10.9.9.9\" b=\"{\\\"x\\\",\\] drop\"][c@1] \uFEFF",
        "301 <134>1 2025-03-14T05:15:02--5:00 2001:db8::9 app - - - ",
        "<134>Mar 14 2025 10:15:02 block-1 : ",
        "<134>:Mar 14 2025 11:15:02 CET: ",
        "<134>1 1741947302.000000000 deny_1 ",
        "2025-03-14T10:15:02.000000+00:00 reject reject ",
        "2025-03-14T10:19:00Z 10.0.0.1 1 2025-03-14T10:15:02Z drop app - - - ",
        "Mar 14 10:19:00 relay Mar 14 2025 10:15:02 drop1 ",
        "2025-03-14T10:15:02Z relay <134>Mar 14 03:15:02 drop1 ",
    ];

    public static TheoryData<string> Vendors => [.. VendorSamples.All.Keys];

    [Theory]
    [MemberData(nameof(Vendors))]
    public void Messages_give_their_flows_in_any_envelope(string vendor) => Assert.All(
        Envelopes.Prepend(VendorSamples.Header), header =>
        {
            Log log = Log.Read(VendorSamples.Text(vendor, header));
            Assert.Equal(string.Join('\n', VendorSamples.All[vendor].Rows), string.Join('\n', log.Rows));
            Assert.Equal(vendor == "asa sessions" ? 1 : 0, log.Warnings.Count);
        });

    [Theory]
    [MemberData(nameof(Vendors))]
    public void They_give_the_same_one_by_one_with_restarts_between_them(string vendor)
    {
        List<Flow> flows = [];
        var decoder = new MessageDecoder(new ReadOptions());
        foreach (string message in VendorSamples.All[vendor].Messages)
        {
            flows.AddRange(decoder.Decode(Encoding.UTF8.GetBytes(Envelopes[1] + message), null, out string problem));
            Assert.Null(problem ?? decoder.Notice);
            var saved = new MemoryStream();
            decoder.Save(new BinaryWriter(saved));
            (decoder = new MessageDecoder(new ReadOptions())).Load(new BinaryReader(new MemoryStream(saved.ToArray())));
        }

        Assert.Equal(VendorSamples.All[vendor].Rows, flows.Where(flow => !flow.IsName).Select(Log.Row));
    }

    [Theory]
    [MemberData(nameof(Vendors))]
    public void They_give_the_same_inside_CloudWatchs_events(string vendor) => Assert.Equal(
        VendorSamples.All[vendor].Rows,
        Log.Read(JsonSerializer.Serialize(new
        {
            events = VendorSamples.All[vendor].Messages.Select(message =>
                new { timestamp = 1741947302000, message = VendorSamples.Header + message }),
        })).Rows);

    [Theory]
    [InlineData("ftd", true, false)]
    [InlineData("meraki", true, true)]
    [InlineData("sonicwall", true, true)]
    [InlineData("mikrotik", false, true)]
    [InlineData("netfilter", false, true)]
    [InlineData("check point", true, false)]
    [InlineData("fortigate", true, true)]
    [InlineData("palo alto cloud", true, true)]
    [InlineData("stormshield", false, false)]
    [InlineData("clouds", true, true)]
    public void Only_the_name_that_the_client_asked_for_and_its_own_MAC_are_taken(string vendor, bool hasName, bool hasMac)
    {
        string[] name = hasName ? ["Log 6 10.0.0.5:50000 192.0.2.1:443 www.example.com"] : [];
        Assert.Equal([.. name, .. hasMac ? ["Mac 10.0.0.5 00005e005301"] : (string[])[]],
            Log.Read(VendorSamples.Text(vendor)).Records.Where(flow => flow.IsName).Select(NameLogTests.Show).Order());
    }

    [Fact]
    public void FortiGates_DNS_filter_tells_lookups() => Assert.Equal(
        ["Lookup 17 10.0.0.5:50000 10.0.0.1:53 a.example Unknown", "Answer 17 10.0.0.5:50000 192.0.2.1:53 a.example Unknown"],
        Log.Read("eventtime=1741947300 logid=\"1501054802\" type=\"utm\" eventtype=\"dns-response\" srcip=10.0.0.5 srcport=50000 "
            + "dstip=10.0.0.1 dstport=53 proto=17 qname=\"a.example\" ipaddr=\"192.0.2.1\"").Records.Select(NameLogTests.Show));

    [Theory]
    [InlineData("ubuntu-droplet-1 kernel: [UFW ALLOW] ", false)]
    [InlineData("block-store kernel: [1.5] ", false)]
    [InlineData("gw kernel: dropbox-out ", false)]
    [InlineData("gw kernel: allow-block-storage ", false)]
    [InlineData("gw kernel: Shorewall:drop2net:ACCEPT:", false)]
    [InlineData("gw kernel: would drop: ", false)]
    [InlineData("allow-1 kernel: [UFW LIMIT BLOCK] ", true)]
    [InlineData("gw kernel: filter_IN_public_REJECT: ", true)]
    [InlineData("gw kernel: InputDropped ", true)]
    [InlineData("gw kernel: DROPINPUT", true)]
    [InlineData("gw kernel: GEOBLOCK ", true)]
    [InlineData("gw kernel: UNBLOCK ", false)]
    [InlineData("gw kernel: not allowed: ", true)]
    [InlineData("gw kernel: rule=7 action=drop ", true)]
    [InlineData("gw kernel: [2.5] [allow-list-default-D]", true)]
    [InlineData("DENY: ", true)]
    public void A_packets_verdict_is_a_word_of_its_prefix(string start, bool isDenied) =>
        Assert.Equal(isDenied, Assert.Single(Log.Read($"2025-03-14T10:15:00Z {start}{Packet}").Flows).Denied);

    [Theory]
    [InlineData("asa sessions")]
    [InlineData("ftd")]
    [InlineData("check point")]
    [InlineData("sonicwall")]
    public void Bytes_count_once_when_the_newest_line_is_first(string vendor)
    {
        string[] lines = VendorSamples.Text(vendor).Split('\n');
        Log backwards = Log.Read(string.Join('\n', lines.Reverse()));
        Assert.Equal(Total(Log.Read(string.Join('\n', lines))), Total(backwards));
        Assert.DoesNotContain(backwards.Warnings, warning => warning.Contains("updates"));

        static (long, long) Total(Log log) => (log.Flows.Sum(flow => flow.Bytes), log.Flows.Sum(flow => flow.ReplyBytes));
    }

    [Fact]
    public void Ports_that_are_used_again_begin_a_new_connection()
    {
        string hit = VendorSamples.All["sonicwall"].Messages[3];
        Log log = Log.Read($"{hit}\n{hit.Replace("10:15:02", "10:15:09")}\n{hit.Replace("10:15:02", "11:15:02")}");
        Assert.Equal([(700, false), (700, false)], log.Flows.Select(flow => (flow.Bytes, flow.Continued)));
    }

    [Fact]
    public void An_update_without_its_first_line_is_told()
    {
        string[] lines = VendorSamples.Text("check point").Split('\n');
        Log log = Log.Read(string.Join('\n', lines[2..]));
        Assert.Equal(VendorSamples.All["check point"].Rows[3..], log.Rows);
        Assert.Contains("semi-unified", Assert.Single(log.Warnings));
    }

    [Fact]
    public void An_ASAs_hours_go_past_a_day() => Assert.Equal(
        TimeSpan.FromHours(92) + TimeSpan.FromSeconds(62), EventTime.ToSpan(Log.Read(VendorSamples.Header
            + "%ASA-6-302016: Teardown UDP connection 1 for a:192.0.2.1/500 to b:10.0.0.5/500 duration 92:01:02 bytes 9")
            .Flows[0].Duration));

    [Theory]
    [InlineData("%ASA-4-106023: Deny tcp src wan:mail/40000 dst dmz:10.0.0.7/23", "'mail' is not an IP address")]
    [InlineData("%ASA-6-302014: Teardown TCP connection 7 for wan:192.0.2.1/443 to lan:10.0", "no source address")]
    [InlineData("RT_FLOW_SESSION_CLOSE: session closed TCP FIN: 10.0.0.5/50000->192.0", "no source address")]
    [InlineData("drop input: in:ether1 out:(none), proto TCP (SYN), 203.0.113", "no source address")]
    [InlineData("""{"event_type":"flow","src_ip":"10.0.0.5","dest_ip":"192.0.2.1","flow":{"pk""", "cut off")]
    public void A_message_that_should_be_a_flow_is_reported(string message, string cause) => Assert.Contains(
        cause, Assert.Single(Log.Read(VendorSamples.Text("asa denials") + VendorSamples.Header + message).Warnings));

    [Theory]
    [InlineData("sonicwall")]
    [InlineData("stormshield")]
    public void The_order_of_keys_changes_nothing(string vendor)
    {
        var random = new Random(1);
        IEnumerable<string> lines = VendorSamples.All[vendor].Messages.Select(message =>
            string.Join(' ', Pair().Matches(message).Select(pair => pair.Value).OrderBy(_ => random.Next())));
        Assert.Equal(VendorSamples.All[vendor].Rows, Log.Clean(string.Join('\n', lines)));
    }

    [Theory]
    [InlineData("1741947300.5 gate flows src=10.0.0.5 dst=192.0.2.1 pattern: allow all", "10.0.0.5")]
    [InlineData("CEF:0|Fortinet|Fortigate|7|13|a|3|cat=traffic:forward FTNTFGTeventtime=1741947300 c6a2=2001:db8::5 c6a3=::1",
        "2001:db8::5")]
    [InlineData("100 6 tap100i0-OUT 14/Mar/2025:10:15:00 +0000 DROP: SRC=10.0.0.5 DST=192.0.2.1 LEN=60", "10.0.0.5")]
    public void Rarer_forms_are_read(string line, string source)
    {
        Flow flow = Assert.Single(Log.Read(line).Flows);
        Assert.Equal((1741947300, source), (flow.Start / EventTime.Second, flow.Source.ToString()));
    }

    [Fact]
    public void A_coloured_line_is_read_and_one_without_spaces_is_reported()
    {
        string[] lines = VendorSamples.Text("asa denials", Envelopes[0]).Split('\n');
        lines[1] = $"\e[32m{lines[1]}\e[0m";
        Assert.Equal(VendorSamples.All["asa denials"].Rows, Log.Clean(string.Join('\n', lines)));
        lines[2] = lines[2].Replace(' ', '\u00A0');
        Assert.Contains("line 3", Assert.Single(Log.Read(string.Join('\n', lines)).Warnings));
    }

    [Fact]
    public void Syslog_lines_may_follow_bare_JSON() => Assert.Equal(
        [VendorSamples.All["json"].Rows[0], .. VendorSamples.All["meraki"].Rows],
        Log.Clean($"{VendorSamples.All["json"].Messages[0]}\n{VendorSamples.Text("meraki", Envelopes[1])}"));

    [Theory]
    [InlineData("time=\"2025-03-14 11:15:00\" tz=+0100")]
    [InlineData("time=\"2025-03-14 06:15:00\" timezone=America/New_York")]
    [InlineData("time=2025-03-14T10:15:00Z tz=+0100")]
    [InlineData("time=1741947300 tz=IST")]
    public void A_zone_applies_to_a_time_without_one(string time) =>
        Assert.StartsWith("10:15:00.", Assert.Single(Log.Clean($"{time} src=10.0.0.5 dst=192.0.2.1")));

    [Theory]
    [InlineData($"{Pairs} fate=blocked tx_bytes=7 gmtoff=+0200 srczone=lan user=ann", "key=value", "fate gmtoff tx_bytes")]
    [InlineData($"{Pairs} user=ann", "key=value", "")]
    [InlineData("""{"ts":1741947300,"src":"10.0.0.5","dst":"192.0.2.1","fw":{"verdict":2,"up":{"pkts":7}},"transaction":"a"}""",
        "JSON", "fw.up.pkts fw.verdict")]
    public void The_generic_rules_say_once_what_they_left(string line, string syntax, string fields)
    {
        string warning = Assert.Single(Log.Read(string.Concat(Enumerable.Repeat(line + "\n", 20_000))).Warnings);
        Assert.Contains($"generic {syntax} rules", warning);
        Assert.Equal(fields, string.Join(' ', warning.Split('\'').Where((_, index) => index % 2 == 1)));

        var decoder = new MessageDecoder(new ReadOptions());
        decoder.Decode(Encoding.UTF8.GetBytes(line), null, out _);
        Assert.EndsWith(decoder.Notice, warning);
        decoder.Decode(Encoding.UTF8.GetBytes(line), null, out _);
        Assert.Null(decoder.Notice);
    }

    [Fact]
    public void Their_advice_works()
    {
        Flow flow = Assert.Single(Log.Read($"{Pairs} fate=blocked up=7", new() { Columns = "action=fate,bytes=up" }).Flows);
        Assert.Equal((true, 7), (flow.Denied, flow.Bytes));
    }

    [Theory]
    [InlineData("when,from,to,extra\n1741947300,10.0.0.5,192.0.2.1,\"{\"\"a\"\":1,\"\"b\"\":2}\"")]
    [InlineData("when\tfrom\tto\textra\n1741947300\t10.0.0.5\t192.0.2.1\t{\"a\":1}")]
    [InlineData("extra;when;from;to\n{\"a\":1};1741947300;10.0.0.5;192.0.2.1")]
    public void A_table_with_a_JSON_cell_is_a_table(string text)
    {
        Assert.Contains("--columns", Log.Refusal(text));
        Assert.Single(Log.Clean(text, new ReadOptions { Columns = "start=when,src_ip=from,dst_ip=to" }));
    }

    [GeneratedRegex("""\w+=("[^"]*"|'[^']*'|\S*)""")]
    private static partial Regex Pair();
}
