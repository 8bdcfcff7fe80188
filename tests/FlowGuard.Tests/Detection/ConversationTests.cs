using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>What the library's score of conversations decides, and what it must not depend on.</summary>
public class ConversationTests
{
    private static readonly Address Desk = Office.Desk(3);

    [Theory]
    [InlineData("command-channel", 0.75, 0.75)]
    [InlineData("command-channel", 1.25, 1.25)]
    [InlineData("beacon", 0.75, 1.25)]
    [InlineData("beacon", 1.25, 0.75)]
    [InlineData("dns-tunnel", 0.75, 1.25)]
    [InlineData("small-upload", 1.25, 0.75)]
    [InlineData("password-guessing", 0.75, 1.25)]
    public void AnAttackIsFoundWithAllItsSizesAndGapsChanged(string attack, double sizes, double gaps)
    {
        Scenario office = OfficeOf(2.5, Attack(attack, 70, strength: 1 / gaps));
        IReadOnlyList<Address> hosts = office.Truth()[0].Hosts;

        var run = EngineRun.Over(office.Flows().Select(flow => IsOf(hosts, flow) ? Resized(flow, sizes) : flow));

        Assert.Equal(hosts[0], Assert.Single(run.Alerts).Hosts[0]);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void AChannelAndGuessingAreFoundThoughEachSizeAndGapVariesByAQuarter(int seed)
    {
        var random = new Random(seed);
        double Varied(double value) => value * (0.75 + (0.5 * random.NextDouble()));
        List<Flow> channel = Repeat(70, 60, 2, (net, time, _) =>
            net.Tcp(time + (long)Varied(30 * EventTime.Second), Desk, Stranger, 7001, Varied(500), Varied(300), 0.2));
        List<Flow> guessing = Repeat(75, 5, 30, (net, time, _) =>
            net.Tcp(time + (long)Varied(EventTime.Second), Host(Stranger, 300), Office.WebServer, 902, Varied(1400),
                Varied(2600), 3));

        Assert.Equal(
            [Desk, Host(Stranger, 300)],
            EngineRun.Over(OfficeOf(2.5).With(channel, guessing)).Alerts.Select(alert => alert.Hosts[0]).Order());
    }

    [Fact]
    public void MovingEveryServiceToAnotherPortChangesNoAlertsHost()
    {
        string[] attacks = ["command-channel", "password-guessing", "dns-tunnel", "spam-bot", "web-guessing"];
        Scenario office = OfficeOf(3.5, [.. attacks.Select((name, i) => Attack(name, 70 + (25 * i)))]);
        List<Flow> flows = [.. office.Flows()];
        IEnumerable<Flow> moved = flows.Select(flow =>
            IpProtocol.IsIcmp(flow.Protocol) ? flow : flow with { DestinationPort = (ushort)(flow.DestinationPort + 7) });

        Address[] suspects = [.. EngineRun.Over(flows).Alerts.Select(alert => alert.Hosts[0])];

        Assert.Equal(office.Truth().Select(attack => attack.Hosts[0]), suspects);
        Assert.Equal(suspects, EngineRun.Over(moved).Alerts.Select(alert => alert.Hosts[0]));
    }

    [Fact]
    public void AnAlertGivesTwoOrThreeReasonsItsOnsetAndTheTrafficsOwnFigures()
    {
        List<Flow> channel = Repeat(70, 60, 1, (net, time, _) => net.Tcp(time, Desk, Stranger, 7001, 400, 300, 0.2));

        IncidentEvent alert = Assert.Single(EngineRun.Over(OfficeOf(2.5).With(channel)).Alerts);

        Finding finding = alert.Findings[0];
        Assert.InRange(finding.Reasons.Count, 2, 3);
        Assert.EndsWith("; " + string.Join("; ", finding.Reasons), alert.Message);
        Assert.Contains(finding.Reasons, reason => reason.Contains("/24"));
        Assert.Equal(channel.Count(flow => flow.Start < alert.Time), finding.Observed);
        Assert.InRange(alert.Onset, At(70), At(72));
    }

    [Theory]
    [InlineData(8)]
    [InlineData(1.1)]
    public void ABotWithADozenPeersAndALongPauseIsOneIncident(double hoursOfOtherTraffic)
    {
        List<Flow> calls = Repeat(62, 400, 1 / 32.0, (net, time, _) =>
        {
            for (int peer = 0; peer < 12; peer++)
            {
                for (int i = 0; i < 3; i++)
                    net.Tcp(time + (((5 * peer) + i) * 3 * EventTime.Second), Desk, Host(Stranger, 256 * peer), 16_400, 300, 200,
                        0.3);
            }
        });

        var run = EngineRun.Over((OfficeOf(hoursOfOtherTraffic) with { Hosts = 10 }).With(calls));

        Assert.Equal(Desk, Assert.Single(run.Alerts).Hosts[0]);
        Assert.True(run.Events[^1].LastSeen > calls[^1].Start - (33 * EventTime.Minute));
    }

    [Fact]
    public void TheHoeffdingTestAloneFindsAKnownConversationThatChanges()
    {
        List<Flow> changed = Repeat(130, 20, 30, (net, time, i) =>
            net.Tcp(time, Desk, Office.MailServer, 993, i % 2 == 0 ? 200 : 90_000, i % 3 == 0 ? 150 : 900_000, i % 4 == 0 ? 40
                : 0.1));
        List<Flow> flows = [.. OfficeOf(2.6).With(changed)];
        string[] others = [.. DetectorNames.All.Except([DetectorNames.Hoeffding])];

        Finding best = EngineRun.Over(flows, Without(others)).Engine.Leads[0].Finding;

        Assert.Equal((DetectorNames.Hoeffding, Desk, Office.MailServer), (best.Detector, best.Source, best.Destination));
        Assert.Contains("that the service has not shown here", best.Reasons[0]);
    }

    [Fact]
    public void AboutOneInAHundredWindowsOfACleanOfficeBeginsADivergence()
    {
        EngineRun run = new EngineRun().Train(OfficeOf(8).Flows()).Replay((OfficeOf(8) with { Seed = 2 }).Flows());

        Assert.InRange(run.Count("stream_divergences") / run.Count("stream_windows_tested"), 0.001, 0.03);
    }

    [Fact]
    public void NatTraversalRepeatedQueriesAndFtpDownloadsAreNoAttacks()
    {
        List<Flow> punching = Repeat(70, 5, 20, (net, time, i) => net.Udp(time, Desk, Stranger, 30_000 + (i * 131), 24, 0, 0.02))
            .ConvertAll(flow => flow with { Packets = 4, Bytes = 208, Duration = 20 * EventTime.Millisecond });
        List<Flow> queries = Repeat(80, 2, 10, (net, time, _) => net.Udp(time, Office.Desk(4), Office.NameServer, 53, 45, 45, 0))
            .ConvertAll(flow => flow with { Packets = 8, Bytes = 8 * flow.Bytes, Duration = 20 * EventTime.Second });
        List<Flow> downloads = Repeat(90, 3, 8, (net, time, i) =>
        {
            net.Tcp(time, Host(Stranger, 1), Office.WebServer, 21, 200, 600, 2);
            net.Tcp(time + EventTime.Second, Host(Stranger, 1), Office.WebServer, 40_000 + i, 0, 3000, 0.5);
        });

        Assert.Empty(EngineRun.Over(OfficeOf(2).With(punching, queries, downloads)).Alerts);
    }

    private static bool IsOf(IReadOnlyList<Address> hosts, Flow flow) =>
        hosts.Contains(flow.Source) && hosts.Contains(flow.Destination);

    private static Flow Resized(Flow flow, double factor) =>
        flow with { Bytes = (long)(flow.Bytes * factor), ReplyBytes = (long)(flow.ReplyBytes * factor) };
}
