using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>What goes wrong for the users of similar tools.</summary>
public class FieldReportTests
{
    private static readonly Address Desk = Office.Desk(3);

    [Fact]
    public void AFastDownloadIsNothingAndTheSameBytesOutAreAnUpload()
    {
        Assert.Empty(EngineRun.Over(
            OfficeOf(2).With(Repeat(70, 1, 1, (net, time, _) => net.Tcp(time, Desk, Stranger, 443, 2000, 4e9, 50)))).Alerts);

        var run = EngineRun.Over(
            OfficeOf(2).With(Repeat(70, 1, 1, (net, time, _) => net.Tcp(time, Desk, Stranger, 443, 4e9, 2000, 50))));
        Assert.Equal(AnomalyKind.Upload, Assert.Single(run.Alerts).Findings[0].Kind);
    }

    [Fact]
    public void ManyAnsweredConnectionsAreNothingAndTheSameNumberUnansweredAFlood()
    {
        Assert.Empty(EngineRun.Over(OfficeOf(2).With(Repeat(70, 2, 200, (net, time, _) => net.Tcp(
            time, Desk, Stranger, 443, net.Random.LogNormal(900, 0.5), net.Random.LogNormal(9000, 1.5), 1)))).Alerts);

        var run =
            EngineRun.Over(OfficeOf(2).With(Repeat(70, 2, 200, (net, time, _) => net.Unanswered(time, Desk, Stranger, 443))));
        Assert.Equal(AnomalyKind.Flood, Assert.Single(run.Alerts).Findings[0].Kind);
    }

    [Fact]
    public void AGatewayMayDoWhatANewLaptopMayNot()
    {
        Address laptop = Address.Parse("10.1.7.7");
        List<Flow> Busy(Address host, double from, double minutes) =>
            Repeat(from, minutes, 600, (net, time, i) =>
                net.Tcp(time, host, Host(Address.Parse("198.18.0.0"), i), 443, 900, 9000, 1));

        IncidentEvent alert =
            Assert.Single(EngineRun.Over(OfficeOf(2).With(Busy(Office.Gateway, 0, 120), Busy(laptop, 90, 5))).Alerts);
        Assert.Equal(laptop, alert.Hosts[0]);
    }

    [Fact]
    public void AnAttackSpreadOverAPrefixIsSeenByTheNetworkAsAWhole()
    {
        IncidentEvent alert = Assert.Single(EngineRun.Over(OfficeOf(2, Attack("spread-flood", 70)).Flows()).Alerts);

        Assert.True(alert.Findings[0].IsNetworkWide);
        Assert.InRange(alert.Time, At(70), At(80));
    }

    [Fact]
    public void ALongAttackIsOneIncidentThatOpensUpdatesAndCloses()
    {
        List<IncidentEvent> events = EngineRun.Over(OfficeOf(4, Attack("flood", 70, strength: 0.2, minutes: 100)).Flows()).Events;

        Assert.Single(events.DistinctBy(change => change.IncidentId));
        Assert.InRange(events.Count, 3, 10);
        Assert.Equal(
            [IncidentPhase.Open, IncidentPhase.Update, IncidentPhase.Close], events.Select(change => change.Phase).Distinct());
        Assert.InRange(events[^1].Time, At(195), At(215));
    }

    [Theory]
    [InlineData(0, "its most so far was under 3 a minute", 0)]
    [InlineData(7, "usually at most 7 a minute", 7)]
    public void AnAlertSaysWhatTheHostWasSeenToDoBefore(int earlier, string before, double usual)
    {
        List<Flow> Sweep(double minute, int hosts, int first) => Repeat(minute, 1, hosts, (net, time, i) =>
            net.Unanswered(time, Desk, Host(Address.Parse("10.9.0.0"), first + i), 8443));

        IncidentEvent alert = EngineRun.Over(OfficeOf(1.5).With(Sweep(30, earlier, 1000), Sweep(70, 600, 0))).Alerts[0];

        Assert.Equal($"{Desk} tried 100 new hosts on tcp/8443 in 10 s, none answered; {before}", alert.Message);
        Assert.Equal(usual, alert.Findings[0].Usual);
    }

    [Fact]
    public void ASampledFloodIsSaidAtItsRealSize()
    {
        List<Flow> flood = Repeat(70, 1, 18_000, (net, time, i) =>
            net.Unanswered(time, Host(Address.Parse("198.18.0.0"), i), Office.WebServer, 443));

        Finding finding = EngineRun.Over(OfficeOf(1.5).With(flood).Sampled(100)).Events[^1].Findings[0];

        Assert.InRange(finding.Observed, 15_000, 21_000);
        Assert.Contains("sampled 1 in 100", finding.Message);
    }

    [Fact]
    public void ItSaysWhenItIsStillLearningOrHasLittleToGoOn()
    {
        EngineRun run = new EngineRun().Replay(OfficeOf(0.5).Flows());
        Assert.True(run.Engine.IsLearning);
        Assert.Equal(0.5, run.Engine.LearningProgress, 0.02);

        Assert.Contains(new EngineRun().Train(OfficeOf(0.1).Flows()).Notices, notice => notice.Contains("thin"));
    }

    [Theory]
    [InlineData("fd00:9::/32", "fd00:7::/32", "20-25", "tcp", "host", "11:00-12:00", 0)]
    [InlineData("fd00:8::/32", "fd00:7::/32", "20-25", "tcp", "host", "11:00-12:00", 1)]
    [InlineData("fd00:9::/32", "fd00:6::/32", "20-25", "tcp", "host", "11:00-12:00", 1)]
    [InlineData("fd00:9::/32", "fd00:7::/32", "23,80", "tcp", "host", "11:00-12:00", 1)]
    [InlineData("fd00:9::/32", "fd00:7::/32", "20-25", "udp", "host", "11:00-12:00", 1)]
    [InlineData("fd00:9::/32", "fd00:7::/32", "20-25", "tcp", "beacon", "11:00-12:00", 1)]
    [InlineData("fd00:9::/32", "fd00:7::/32", "20-25", "tcp", "host", "22:00-04:00", 1)]
    public void ARuleSuppressesOnlyWhereEveryPartMatches(
        string source, string destination, string port, string protocol, string detector, string hours, int alerts)
    {
        List<Flow> sweep = Repeat(70, 2, 60, (net, time, i) =>
            net.Unanswered(time, Address.Parse("fd00:9::1"), Host(Address.Parse("fd00:7::1"), i), 22));
        var rule = new SuppressionRule
        {
            Source = source,
            Destination = destination,
            Port = port,
            Protocol = protocol,
            Detector = detector,
            Hours = hours,
        };

        Assert.Equal(alerts, EngineRun.Over(OfficeOf(1.5).With(sweep), options => options.Suppress.Add(rule)).Alerts.Count);
    }

    [Theory]
    [InlineData(3 * 24 * 3600, 463e3)]
    [InlineData(600, 200e6)]
    public void ALongFlowsBytesAreARate(double seconds, double perMinute)
    {
        List<Flow> flow = Repeat(70, 1, 1, (net, time, _) => net.Tcp(time, Desk, Stranger, 443, 2e9, 4000, seconds));

        Finding finding = Assert.Single(EngineRun.Over(OfficeOf(2).With(flow)).Alerts).Findings[0];

        Assert.InRange(finding.Observed, perMinute, 16 * perMinute);
    }
}
