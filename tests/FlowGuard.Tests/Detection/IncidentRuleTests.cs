using System.Text.Json;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Streams.Exporters;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>The rule that an incident's events carry silences that incident, and little else.</summary>
public sealed class IncidentRuleTests
{
    [Theory]
    [InlineData("host-scan")]
    [InlineData("spread-flood")]
    [InlineData("lateral-movement")]
    [InlineData("moving-intruder")]
    [InlineData("surge")]
    [InlineData("outage")]
    public void The_rule_of_an_incident_silences_it(string attack) =>
        AssertSilenced([.. OfficeOf(1.4, Attack(attack, 65)).Flows()]);

    [Theory]
    [InlineData("10.0.0.53/32", """{ "Destination": "10.0.0.53", "Port": "53", "Protocol": "udp", "Kind": "outage""")]
    [InlineData("198.0.0.0/8", """outage.*", "Hours": "11:00-12:00" }""")]
    public void The_rule_of_a_dead_server_or_uplink_silences_it(string dead, string rule)
    {
        var network = Subnet.Parse(dead);
        IEnumerable<Flow> flows = OfficeOf(1.4).Flows().Select(flow => flow.Start < At(65) || !network.Contains(flow.Destination)
            ? flow
            : flow with { ReplyPackets = 0, ReplyBytes = 0, ReplyTcpFlags = default, TcpFlags = flow.TcpFlags & TcpBits.Syn });

        Assert.Matches(rule, AssertSilenced([.. flows]));
    }

    [Fact]
    public void Only_its_own_rule_silences_a_silent_exporter()
    {
        var silence = new SilenceIncident(At(0), EventTime.Minute, new ExporterName(Stranger));

        List<IncidentEvent> events = Announce(silence, options => options.Suppress.Add(new() { Source = $"{Stranger}" }));

        Assert.Equal(2, events.Count);
        Assert.Empty(Announce(silence, RulesOf(events)));
        Assert.Equal(2, Announce(silence with { Exporter = null }, RulesOf(events)).Count);

        static List<IncidentEvent> Announce(SilenceIncident silence, Action<DetectionOptions> rules)
        {
            var run = new EngineRun(rules);
            run.Engine.AnnounceSilence(silence.Event(IncidentPhase.Open, EventTime.Minute, "Silent"));
            run.Engine.AnnounceSilence(silence.Event(IncidentPhase.Close, EventTime.Hour, "Back"));
            return run.Events;
        }
    }

    [Fact]
    public void A_worm_of_many_hosts_gets_a_short_rule()
    {
        string rule = AssertSilenced([.. OfficeOf(1.5).With(Worm(40))]);

        Assert.StartsWith("""{ "Source": "10.1.0.0/24", "Port": "445", "Protocol": "tcp", "Kind": "host_scan""", rule);
    }

    [Fact]
    public void The_rule_of_a_port_scan_leaves_guessing_between_the_same_hosts_and_counts_what_it_silenced()
    {
        (Address desk, Address server) = (Office.Desk(3), Address.Parse("10.0.0.20"));
        List<Flow> scan = Repeat(65, 1, 600, (net, time, i) => net.Unanswered(time, desk, server, (ushort)(1000 + i)));
        List<Flow> guessing = Repeat(75, 5, 30, (net, time, _) => net.Tcp(time, desk, server, 22, 1500, 2000, 2));
        Action<DetectionOptions> rules = RulesOf(EngineRun.Over(OfficeOf(1.4).With(scan)).Alerts);

        var run = EngineRun.Over(OfficeOf(1.4).With(scan, guessing), rules);
        var reloaded = new DetectionOptions { Suppress = { new() { Source = "192.0.2.1" } } };
        rules(reloaded);
        run.Engine.UpdateRules(reloaded);

        Assert.Equal(AnomalyKind.PasswordGuessing, Assert.Single(run.Alerts).Findings[0].Kind);
        Assert.Equal(
            [(0, 0), (1, run.Count("findings_suppressed"))],
            run.Engine.Read().Where(count => count.Name == "rule_findings_suppressed")
                .Select(count => (count.Rule.Position, count.Value)));
        Assert.True(run.Count("findings_suppressed") > 0);
    }

    [Fact]
    public void A_change_of_the_whole_network_is_silenced_only_at_its_hours_in_the_sites_zone()
    {
        var drop = new Finding
        {
            Detector = DetectorNames.Volume,
            Kind = AnomalyKind.Drop,
            Onset = At(70),
            Message = "",
            Statistic = 2,
            Threshold = 1,
            Observed = 1,
            Usual = 9,
            Unit = "flows",
        };

        List<SuppressionRule> rules =
            IncidentScope.Of([drop]).Rules(At(70), At(130), TimeZoneInfo.FindSystemTimeZoneById("Europe/Prague"));

        Assert.Equal("""{ "Kind": "drop,traffic_mix", "Hours": "12:00-14:00" }""", RuleText.Of(rules));
    }

    private static string AssertSilenced(List<Flow> flows)
    {
        List<IncidentEvent> closes = EngineRun.Over(flows).Events.FindAll(change => change.Phase == IncidentPhase.Close);

        Assert.NotEmpty(closes);
        Assert.Empty(EngineRun.Over(flows, RulesOf(closes)).Alerts.Select(alert => alert.Message));
        return closes[^1].Annotations.Suppress;
    }

    private static Action<DetectionOptions> RulesOf(List<IncidentEvent> events) => options =>
    {
        string list = $"[{string.Join(',', events.Select(change => change.Annotations.Suppress))}]";
        Array.ForEach(JsonSerializer.Deserialize<SuppressionRule[]>(list), options.Suppress.Add);
    };
}
