using System.Text.Json;
using FlowGuard.Detection;
using FlowGuard.Flows;
using static FlowGuard.Tests.Detection.Policy.Sessions;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection.Policy;

public sealed class ForbiddenRuleTests
{
    private static readonly Address Desk = Address.Parse("10.0.0.5"), Server = Address.Parse("10.0.1.8");

    [Theory]
    [InlineData("""{ "Source": "10.0.0.0/24", "Destination": "10.0.1.8", "Port": "20-22", "Protocol": "tcp" }""", true)]
    [InlineData("""{ "Source": "Home", "Destination": "outside,10.0.1.0/24" }""", true)]
    [InlineData("""{ "Source": "!10.0.9.5", "Port": "!80,!443", "Protocol": "!udp" }""", true)]
    [InlineData("""{ "Source": "home,!10.0.0.5" }""", false)]
    [InlineData("""{ "Source": "outside" }""", false)]
    [InlineData("""{ "Destination": "!home" }""", false)]
    [InlineData("""{ "Source": "10.0.1.8" }""", false)]
    [InlineData("""{ "Port": "1-1023,!22" }""", false)]
    [InlineData("""{ "Port": "22", "Protocol": "udp" }""", false)]
    [InlineData("""{ "Port": "22", "Until": "2001-01-01" }""", false)]
    public void All_parts_must_match(string rule, bool matches) => Assert.Equal(
        matches ? 1 : 0, Run(JsonSerializer.Deserialize<ForbiddenRule>(rule), Short(0, Desk, Server, 22)).Alerts.Count);

    [Fact]
    public void A_first_flow_is_an_alert_with_the_rules_severity_whatever_the_asset()
    {
        EngineRun run = EngineRun.Over([Short(0, Desk, Server, 22)], options =>
        {
            options.Forbidden.Add(new() { Port = "22", Severity = Severity.Low, Reason = "No\nSSH" });
            options.Assets.Add(new() { Network = $"{Server}", Value = 100 });
        });

        IncidentEvent alert = Assert.Single(run.Alerts);
        Assert.Equal($"{Desk} made 1 connection to {Server} on tcp/22; that breaks the rule \"No?SSH\"", alert.Message);
        Assert.Equal((Severity.Low, At(0) + (10 * EventTime.Second)), (alert.Severity, alert.Time));
    }

    [Fact]
    public void Tries_count_only_where_the_rule_says_so_and_refusals_never()
    {
        Flow tried = Short(0, Desk, Server, 22).Unanswered();
        Flow[] flows =
        [
            tried, tried with { Source = Host(Desk, 1), Denied = true },
            tried with { Source = Host(Desk, 2), TcpFlags = TcpBits.Rst | TcpBits.Ack },
        ];

        Assert.Empty(Run(new() { Port = "22" }, flows).Events);
        Assert.Equal(
            [
                $"{Desk} made 1 connection to {Server} on tcp/22 (not answered); that breaks the rule Detection:Forbidden:0",
                $"{Host(Desk, 1)} made 1 connection to {Server} on tcp/22 (denied); that breaks the rule Detection:Forbidden:0",
            ],
            Run(new() { Port = "22", Attempts = true }, flows).Alerts.Select(alert => alert.Message));
    }

    [Fact]
    public void A_connection_that_runs_into_the_hours_matches_then_and_counts_once()
    {
        string hours = $"{EventTime.ToDate(At(30)):HH:mm}-{EventTime.ToDate(At(50)):HH:mm}";
        var rule = new ForbiddenRule { Port = "22", Hours = hours };
        Flow[] flows = [Session(0, Host(Desk, 1), Server, 22, 20), Session(10, Desk, Server, 22, 60)];

        Assert.All([flows, [.. flows.CutIntoMinutes()]], (Flow[] records) =>
        {
            EngineRun run = Run(rule, records);
            Assert.Equal(At(30), Assert.Single(run.Alerts).Onset);
            Assert.Contains($"{Desk} kept open 1 connection to", run.Events[^1].Message);
        });
    }

    [Fact]
    public void A_reply_is_no_connection_from_its_sender()
    {
        Flow outbound = Session(0, Desk, Stranger, 60_000) with { SourcePort = 40_000 };
        Flow midstream = Session(1, Desk, Stranger, 5228).Reversed() with { TcpFlags = TcpBits.Ack | TcpBits.Psh };

        Assert.Empty(Run(new() { Source = "outside" }, [.. outbound.Halves(delay: 0), midstream]).Events);
        Assert.Single(Run(new() { Source = "outside" }, Session(0, Stranger, Desk).Halves(delay: 0)).Alerts);
    }

    [Fact]
    public void Each_rule_and_source_has_one_incident_and_a_flood_of_sources_hides_no_other_rule()
    {
        Flow[] flows =
        [
            .. Enumerable.Range(0, 100).Select(i => Short(i / 10.0, Desk, Host(Server, i), 22)),
            .. Enumerable.Range(0, 9000).Select(i => Short(11, Host(Address.Parse("10.8.0.0"), i), Server, 23)),
            Short(11.1, Desk, Server, 23), Short(11.1, Host(Desk, 1), Server, 22),
        ];
        EngineRun run = EngineRun.Over(flows.Order(), options =>
        {
            options.Forbidden.Add(new() { Port = "23" });
            options.Forbidden.Add(new() { Port = "22" });
        });

        ILookup<ushort?, IncidentEvent> byPort = run.Events
            .Where(change => change is { Phase: IncidentPhase.Close, Findings: [{ Kind: AnomalyKind.Forbidden }] })
            .ToLookup(change => change.Findings[0].Port);
        Assert.Equal([(Desk, 100), (Host(Desk, 1), 1)], byPort[22].Select(each => (each.Hosts[0], each.Findings[0].Observed)));
        Assert.Equal(10, byPort[23].Count());
        Assert.True(run.Count("policy_breaches_shed") > 0);
    }

    [Fact]
    public void An_incidents_own_suppression_rule_excuses_it_and_no_other_target()
    {
        var rule = new ForbiddenRule { Port = "22" };
        string excuse = Run(rule, Short(0, Desk, Server, 22)).Events[^1].Annotations.Suppress;

        EngineRun run = EngineRun.Over([Short(0, Desk, Server, 22), Short(0.1, Desk, Host(Server, 1), 22)], options =>
        {
            options.Forbidden.Add(rule);
            options.Suppress.Add(JsonSerializer.Deserialize<SuppressionRule>(excuse));
        });

        Assert.Equal([Desk, Host(Server, 1)], Assert.Single(run.Alerts).Hosts);
    }

    [Fact]
    public void A_restart_or_another_order_of_the_rules_changes_nothing()
    {
        Flow[] flows = [.. Enumerable.Range(0, 20).Select(i => Session(i, Host(Desk, i % 2), Server, 22, 3))];
        var rule = new ForbiddenRule { Port = "22", Severity = Severity.Critical, Reason = "No SSH" };
        EngineRun run = new EngineRun(options => options.Forbidden.Add(rule)).Replay(flows[..9]).Restart();
        run.Engine.UpdateRules(new DetectionOptions { Forbidden = { new() { Port = "23" }, rule } });

        Assert.Equal(
            Run(rule, flows).Events.Select(each => (each.Id, each.Message, each.Severity)),
            run.Replay(flows[9..]).Finish().Events.Select(each => (each.Id, each.Message, each.Severity)));
    }

    private static EngineRun Run(ForbiddenRule rule, params Flow[] flows) =>
        EngineRun.Over(flows.Order(), options => options.Forbidden.Add(rule));
}
