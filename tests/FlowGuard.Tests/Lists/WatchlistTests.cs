using System.Text;
using FlowGuard.Detection;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Sharding;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Lists;
using FlowGuard.Tests.Detection;
using FlowGuard.Tests.Feeds.Sharded;

namespace FlowGuard.Tests.Lists;

public sealed class WatchlistTests
{
    private const long Start = 1_741_000_000 * EventTime.Second;
    private const string Host = "10.0.0.5", Resolver = "10.0.0.53", Listed = "203.0.113.7", Other = "198.51.100.1";

    [Fact]
    public void A_first_flow_is_an_alert_while_learning()
    {
        EngineRun run = Run(Call(0, Host, Listed));

        IncidentEvent alert = Assert.Single(run.Alerts);
        Assert.Equal($"{Host} made 1 connection to {Listed} on tcp/443; 203.0.113.0/24 is on the watchlist bad.txt",
            alert.Message);
        Assert.Equal(Severity.High, alert.Severity);
    }

    [Fact]
    public void Scans_from_listed_addresses_and_the_refusals_of_them_are_no_hits() => Assert.Empty(Run(
        Call(0, Listed, Host, isAnswered: false),
        Call(1, Listed, Host) with { Protocol = IpProtocol.Icmp, SourcePort = 8, DestinationPort = 0 },
        Call(2, "10.0.0.6", Listed, isAnswered: false) with { Protocol = IpProtocol.Icmp, SourcePort = 3, DestinationPort = 3 },
        Call(3, "10.0.0.7", Listed, isAnswered: false) with { TcpFlags = TcpBits.Rst | TcpBits.Ack },
        Name(4, NameSource.Http, Other, Host, "bad.example")).Events);

    [Fact]
    public void A_host_has_one_incident_for_its_calls_and_one_for_its_callers()
    {
        EngineRun run = Run(
            Call(0, Listed, Host), Call(60, "203.0.113.8", Host), Name(120, NameSource.Lookup, Host, Resolver, "a.bad.example"),
            Call(200, Host, Listed), Name(900, NameSource.Tls, Host, Other, "a.bad.example"));

        Assert.Equal([Severity.Low, Severity.Medium], run.Alerts.Select(alert => alert.Severity));
        Assert.Equal($"{Host} looked up a.bad.example; bad.example is on the watchlist bad.txt", run.Alerts[1].Message);
        Assert.Equal((Severity.High, 3), (run.Events[^1].Severity, run.Events[^1].Findings.Count));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_relay_is_blamed_only_where_no_client_asked(bool isProxy)
    {
        Flow relayed = Name(15, isProxy ? NameSource.Tls : NameSource.Lookup, Resolver, Other, "bad.example");
        Flow asked = Name(3, isProxy ? NameSource.Proxy : NameSource.Lookup, Host, Resolver, "bad.example");
        EngineRun restarted = new EngineRun(Watch).Replay([asked, Call(3, Host, Resolver), Call(11, Host, Other)]).Restart()
            .Replay([relayed, Call(15, Resolver, Other)]).Finish();

        Assert.Equal(Host, Assert.Single(restarted.Alerts).Hosts[0].ToString());
        Assert.Equal(Resolver, Assert.Single(Run(relayed).Alerts).Hosts[0].ToString());
    }

    [Fact]
    public void An_entry_that_every_host_hits_is_no_storm_of_alerts()
    {
        EngineRun run = Run(
            [.. Enumerable.Range(1, 600).Select(i => Call(0, $"10.0.{i / 200}.{i % 200}", Listed)), Call(90, Host, Other)]);

        Assert.Equal(10, run.Alerts.Count);
        Assert.Equal(600, run.Events.Where(change => change.Phase == IncidentPhase.Close).Sum(change => change.SourceCount));
    }

    [Fact]
    public void Home_addresses_on_a_list_are_told_of_and_not_watched()
    {
        EngineRun run = Run(Call(0, Host, "10.0.0.1"), Call(1, "10.0.0.1", Other));

        Assert.Empty(run.Events);
        Assert.Contains(run.Notices, notice => notice.Contains("bad.txt has home addresses, such as 10.0.0.1"));
    }

    [Fact]
    public void A_restart_and_shards_give_the_same_events()
    {
        Flow[] flows = InOrder(Enumerable.Range(0, 30).SelectMany(i => (Flow[])
        [
            Call(40 * i, $"10.0.1.{i % 5}", Listed),
            Name((40 * i) + 15, NameSource.Lookup, $"10.0.2.{i % 3}", Resolver, "bad.example"),
            Name((40 * i) + 15, NameSource.Lookup, Resolver, Other, "bad.example"),
        ]));
        EngineRun whole = EngineRun.Over(flows, Watch);
        EngineRun restarted = new EngineRun(Watch).Replay(flows[..50]).Restart().Replay(flows[50..]).Finish();
        List<IncidentEvent> merged = [];
        ShardedEngines.Merge([.. Enumerable.Range(0, 3).Select(Reports)], ShardedEngines.Merger(merged));

        Assert.Equal(8, whole.Alerts.Count);
        Assert.Equal(whole.Events.Select(change => (change.Id, change.Message)),
            restarted.Events.Select(each => (each.Id, each.Message)));
        Assert.Equal(
            whole.Alerts.Select(alert => alert.Id),
            merged.Where(change => change.Phase == IncidentPhase.Open).Select(alert => alert.Id));

        List<StepReport> Reports(int shard)
        {
            List<StepReport> reports = [];
            var run = new EngineRun(Watch);
            run.Engine.JudgePart(new HostPart(shard, 3), reports.Add);
            run.Replay(flows);
            return reports;
        }
    }

    [Fact]
    public void A_rule_with_a_domain_silences_the_names_under_it_at_any_address()
    {
        Flow[] flows = [Name(0, NameSource.Tls, Host, Other, "a.bad.example")];
        Assert.Equal($$"""{ "Source": "{{Host}}", "Domain": "a.bad.example", "Port": "443", "Protocol": "tcp" }""",
            Run(flows).Events[^1].Annotations.Suppress);

        Assert.Empty(Under("A.Bad.Example").Events);
        Assert.Empty(Under("other.example,*.bad.example").Events);
        Assert.Single(Under("ad.example").Alerts);
        Assert.Single(Under("x.a.bad.example").Alerts);

        EngineRun Under(string domain) => EngineRun.Over(InOrder(flows), options =>
        {
            Watch(options);
            options.Suppress.Add(new() { Domain = domain });
        });
    }

    [Fact]
    public void The_rule_for_many_names_has_their_registered_domain()
    {
        EngineRun run = Run(
            [.. Enumerable.Range(0, 100).Select(i => Name(i, NameSource.Lookup, Host, Resolver, $"q{i}.bad.example"))]);

        Assert.Equal(
            $$"""{ "Source": "{{Host}}", "Domain": "bad.example", "Kind": "watchlist" }""", run.Events[^1].Annotations.Suppress);
    }

    [Fact]
    public void A_rule_with_a_domain_takes_out_an_address_s_flows_until_it_has_another_name()
    {
        EngineRun run = new EngineRun(options => options.Suppress.Add(new() { Domain = "backup.example" }))
            .Replay(InOrder([Name(0, NameSource.Answer, Host, Other, "eu.backup.example"), Call(400, Host, Listed)])).Restart()
            .Replay(InOrder(
            [
                Call(500, Host, Other), Call(510, Host, Other), Call(520, "10.0.0.6", Other),
                Name(600, NameSource.Tls, Host, Other, "shop.example"), Call(700, Host, Other),
            ])).Finish();

        // Those at 500 and 510, and the one that carried the first name.
        Assert.Equal(3, run.Count("flows_suppressed"));
    }

    private static void Watch(DetectionOptions options) => options.Lists.Watchlists =
        [WatchlistFile.Parse("bad.txt", Encoding.UTF8.GetBytes("203.0.113.0/24\nbad.example\n10.0.0.1"), true, _ => { })];

    private static EngineRun Run(params Flow[] flows) => EngineRun.Over(InOrder(flows), Watch);

    // Each name comes with the flow that carried it.
    private static Flow[] InOrder(IEnumerable<Flow> flows) =>
    [
        .. flows.SelectMany(flow => flow.IsName
            ? [flow, Call(0, $"{flow.Source}", $"{flow.Destination}") with { Start = NameRecord.Of(flow).Time }]
            : (Flow[])[flow]).Order(),
    ];

    private static Flow Name(int second, NameSource source, string client, string peer, string name) => new NameRecord
    {
        Time = Start + (second * EventTime.Second),
        Source = source,
        Client = Address.Parse(client),
        Peer = Address.Parse(peer),
        Protocol = IpProtocol.Tcp,
        PeerPort = 443,
        Name = DomainName.Of(name),
    }.ToFlow();

    private static Flow Call(int second, string from, string to, bool isAnswered = true) => new()
    {
        Start = Start + (second * EventTime.Second),
        Source = Address.Parse(from),
        Destination = Address.Parse(to),
        Protocol = IpProtocol.Tcp,
        SourcePort = (ushort)(50_000 + second),
        DestinationPort = 443,
        Packets = isAnswered ? 8 : 1,
        Bytes = isAnswered ? 2000 : 60,
        ReplyPackets = isAnswered ? 8 : 0,
        ReplyBytes = isAnswered ? 5000 : 0,
        Known = FlowFields.Protocol | FlowFields.Ports | FlowFields.Packets | FlowFields.Bytes | FlowFields.ReplyPackets
            | FlowFields.ReplyBytes,
    };
}
