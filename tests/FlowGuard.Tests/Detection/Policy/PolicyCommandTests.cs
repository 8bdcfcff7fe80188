using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;
using static FlowGuard.Tests.Detection.Policy.Sessions;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection.Policy;

/// <summary>Inbound sessions and forbidden connections in the synthetic office, through the real program.</summary>
public sealed class PolicyCommandTests : IDisposable
{
    private const string Rules = """
        { "FlowGuard": { "Detection": { "Forbidden": [
          { "Destination": "home", "Port": "23", "Severity": "critical", "Reason": "No <b>Telnet</b>" }] } } }
        """;

    private static readonly Address Desk = Office.Desk(1), Other = Office.Desk(2);

    private static readonly Flow[] Flows =
    [
        .. new Scenario(Scenario.OfficeName) { Hosts = 10, Duration = TimeSpan.FromHours(2.5) }.Flows()
            .Concat([Short(5, Other, Desk, 23), Short(6, Host(Stranger, 1), Other, 23), Session(70, Stranger, Desk, 3389, 60)])
            .Order(),
    ];

    private readonly ScratchFolder _folder = new();

    private string Input => _folder.Write("flows.jsonl", Traffic.JsonLines(Flows));

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Replay_and_shards_give_the_same_alerts()
    {
        string[] config = ["--config", _folder.Write("site.json", Rules)];
        Cli.Succeed(["replay", Input, .. config, "--alerts", _folder["alerts"], "--report", _folder["report.html"]]);
        using MockKafka kafka = new MockKafka().WithShards(4);
        kafka.Produce(MockKafka.Flows, Traffic.Spread(Flows));
        Cli.Succeed(["run", .. RunningService.On(kafka, "--sharded", "--state", _folder["state"], "--stop-at-end"), .. config]);

        (string, string, string)[] expected =
        [
            ("forbidden", $"{Other}", "99"), ("forbidden", $"{Host(Stranger, 1)}", "99"),
            ("inbound_session", $"{Stranger}", "47"),
        ];
        Assert.Equal(expected, Opened(File.ReadAllLines(_folder["alerts"])));
        Assert.Equal(expected, Opened(kafka.ReadAlerts().Distinct()));
        string page = File.ReadAllText(_folder["report.html"]);
        Assert.Contains("No &lt;b&gt;Telnet", page);
        Assert.DoesNotContain("<b>Telnet", page);
    }

    [Fact]
    public void Explain_calls_the_session_an_alert() => Assert.Matches(
        $@"alert +{Stranger} had a session of 60 min with {Desk} on tcp/3389", Cli.Succeed("explain", $"{Desk}", Input).Output);

    [Fact]
    public void The_service_takes_a_new_rule_without_a_restart()
    {
        string settings = _folder.Write("site.json", "{}"), watched = Directory.CreateDirectory(_folder["in"]).FullName;
        using var service = new RunningService(
            "--config", settings, "--watch", watched, "--state", _folder["state"], "--http", "0",
            "--set", "Service:WatchSettle=0");
        service.WaitForLog("is learning");
        File.WriteAllText(settings, Rules);
        service.WaitForLog("Reloaded .* 1 forbidding");
        File.Move(Input, Path.Combine(watched, "flows.jsonl"));

        service.WaitUntil(() => service.Output.Exists(alert => alert.Contains($"{Other} made 1 connection to {Desk} on tcp/23")));
        service.Stop();
    }

    [Theory]
    [InlineData("Reason=Nothing", "Detection:Forbidden:0: this rule is empty")]
    [InlineData("Source=!inside", "Detection:Forbidden:0:Source: 'inside' is not an address")]
    [InlineData("Port=22,!", "Detection:Forbidden:0:Port: '' is not a port")]
    [InlineData("Severity=urgent", "'urgent' is not one of Low, Medium, High, Critical")]
    public void A_mistake_in_a_rule_is_named(string part, string cause)
    {
        CliResult result = Cli.Run("config", "--set", $"Detection:Forbidden:0:{part}");

        Assert.Contains(cause, result.Error);
        Assert.Equal(2, result.ExitCode);
    }

    private static IEnumerable<(string, string, string)> Opened(IEnumerable<string> events) =>
        from line in events
        where Traffic.Field(line, "flowguard", "incident", "phase") == "open"
        let kind = Traffic.Field(line, "rule", "category")
        where kind is "forbidden" or "inbound_session"
        orderby Traffic.Field(line, "@timestamp")
        select (kind, Traffic.Field(line, "source", "ip"), Traffic.Field(line, "event", "severity"));
}
