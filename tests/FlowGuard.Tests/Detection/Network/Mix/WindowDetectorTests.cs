using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Detection.Network.Mix;

public sealed class WindowDetectorTests
{
    private static readonly Scenario Clean = new(Scenario.OfficeName) { Duration = TimeSpan.FromHours(2) };

    [Theory]
    [InlineData("port-scan", AnomalyKind.PortScan)]
    [InlineData("flood", AnomalyKind.Flood)]
    [InlineData("spoofed-flood", AnomalyKind.Flood)]
    [InlineData("spoofed-flood-v6", AnomalyKind.Flood)]
    [InlineData("spread-flood", AnomalyKind.TrafficMix)]
    public void A_burst_of_failures_is_one_incident_that_names_its_hosts(string attack, AnomalyKind kind)
    {
        Scenario scenario = Clean with { Attacks = [new(attack, TimeSpan.FromMinutes(90))] };
        StagedAttack truth = scenario.Truth()[0];
        EngineRun run = EngineRun.OfWindowTests().Replay(scenario.Flows());
        IncidentEvent alert = Assert.Single(run.Alerts);
        Assert.Equal(truth.Hosts, run.Events[^1].Hosts);
        Assert.Equal(kind, alert.Findings[0].Kind);
        Assert.InRange(alert.Time - truth.Start, 0, 90 * EventTime.Second);
        Assert.InRange(alert.Onset - truth.Start, 0, 10 * EventTime.Second);
        Assert.Contains("unanswered", alert.Message);
    }

    [Fact]
    public void The_markov_test_sees_a_new_order_of_the_same_flows()
    {
        IncidentEvent alert = Assert.Single(EngineRun.OfWindowTests().Replay(FourServices(inTurnFrom: 70 * 60)).Alerts);
        Assert.Equal(DetectorNames.Markov, Assert.Single(alert.Findings).Detector);
        Assert.Contains("out of their usual order", alert.Message);
        Assert.Empty(EngineRun.OfWindowTests(options => options.Disabled.Add(DetectorNames.Markov))
            .Replay(FourServices(inTurnFrom: 70 * 60)).Alerts);
    }

    [Fact]
    public void Fourteen_clean_days_are_quiet_and_the_baseline_stays_bounded()
    {
        EngineRun run = EngineRun.OfWindowTests().Replay((Clean with { Hosts = 10, Duration = TimeSpan.FromDays(14) }).Flows());
        Assert.Empty(run.Alerts);
        Reading history = run.Engine.Read().Single(reading => reading.Name == "window_history");
        Assert.Equal(history.High, history.Value);
        string[] lines = [.. run.Engine.Describe().SelectMany(section => section.Lines)];
        Assert.Contains(lines, line => line.Contains("internal udp/53 flows"));
        Assert.Contains(lines, line => line.StartsWith("weekdays", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(3, 6)]
    [InlineData(10, 16)]
    public void One_hour_of_learning_is_quiet_through_another_part_of_the_day(int learnAt, int replayAt)
    {
        Scenario Hours(int first, int count) =>
            Clean with { Start = Clean.Start.AddHours(first - Clean.Start.Hour), Duration = TimeSpan.FromHours(count) };
        EngineRun run = EngineRun.OfWindowTests().Train(Hours(learnAt, 1).Flows()).Replay(Hours(replayAt, 5).Flows());
        Assert.Empty(run.Alerts);
        Assert.Contains(run.Engine.Read(), reading => reading is { Name: DetectorNames.Histogram, Value: > 0 });
    }

    [Fact]
    public void Floods_are_not_learned_in_training_or_in_an_incident()
    {
        static Attack Flood(int at, int minutes) => new("flood", TimeSpan.FromMinutes(at), 0.2, TimeSpan.FromMinutes(minutes));
        Scenario scenario =
            Clean with { Duration = TimeSpan.FromHours(3), Attacks = [Flood(20, 6), Flood(70, 25), Flood(150, 5)] };
        Assert.Equal(2, EngineRun.OfWindowTests().Replay(scenario.Flows()).Alerts.Count);
    }

    [Fact]
    public void A_lasting_change_is_accepted_after_the_stated_time()
    {
        var attack = new Attack("flood", TimeSpan.FromMinutes(70), 0.1, TimeSpan.FromDays(1));
        Scenario scenario = Clean with { Duration = TimeSpan.FromHours(4), Attacks = [attack] };
        EngineRun run =
            EngineRun.OfWindowTests(options => options.AcceptAfter = TimeSpan.FromMinutes(40)).Replay(scenario.Flows());
        Assert.Single(run.Alerts);
        Assert.Equal(IncidentPhase.Close, run.Events[^1].Phase);
        Assert.InRange(run.Events[^1].LastSeen - run.Events[^1].Onset, 38 * EventTime.Minute, 41 * EventTime.Minute);
    }

    [Fact]
    public void A_thin_baseline_says_so_and_still_sees_a_scan()
    {
        var attack = new Attack("port-scan", TimeSpan.FromMinutes(12), 20, TimeSpan.FromSeconds(3));
        Scenario scenario = Clean with { Hosts = 3, Duration = TimeSpan.FromMinutes(15), Attacks = [attack] };
        EngineRun run = EngineRun.OfWindowTests(options => options.Learning = TimeSpan.FromMinutes(10)).Replay(scenario.Flows());
        Assert.Contains(run.Notices, notice => notice.StartsWith("The window tests have few flows", StringComparison.Ordinal));
        Assert.Equal(scenario.Truth()[0].Hosts, Assert.Single(run.Alerts).Hosts);
    }

    [Theory]
    [InlineData(Scenario.OfficeName, "port-scan")]
    [InlineData(Scenario.Stationary, PaperNetwork.Download)]
    public void Restarts_change_nothing(string name, string attack)
    {
        var staged = new Attack(attack, TimeSpan.FromMinutes(80));
        Flow[] flows = [.. new Scenario(name) { Duration = Clean.Duration, Attacks = [staged] }.Flows()];
        EngineRun whole = EngineRun.OfWindowTests().Replay(flows), restarted = EngineRun.OfWindowTests();
        foreach (Flow[] part in flows.Chunk(flows.Length / 25))
            restarted.Replay(part).Restart();
        Assert.Single(whole.Alerts);
        Assert.Equal(whole.Events.Select(change => (change.Id, change.Message)),
            restarted.Events.Select(change => (change.Id, change.Message)));
        Assert.Equal(whole.Engine.Read().Where(IsStatistic), restarted.Engine.Read().Where(IsStatistic));

        static bool IsStatistic(Reading reading) => reading is { Name: DetectorNames.Markov or DetectorNames.Histogram };
    }

    // One flow a second to one of four services: at random, and then in turn.
    private static List<Flow> FourServices(int inTurnFrom)
    {
        List<Flow> flows = [];
        var net = new Connections(new Random(1), flows);
        for (int second = 0; second < 90 * 60; second++)
        {
            int service = second < inTurnFrom ? net.Random.Next(4) : second % 4;
            long time = EventTime.From(Clean.Start) + (second * EventTime.Second);
            net.Tcp(time, Office.Desk(net.Random.Next(50)), Internet.Site(service), 443, 300, 1000 << (2 * service), 0.1);
        }

        return flows;
    }
}
