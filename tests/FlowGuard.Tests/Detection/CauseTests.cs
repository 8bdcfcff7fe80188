using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>One incident for each cause, and no cause hidden by another.</summary>
public class CauseTests
{
    private static readonly Address Desk = Office.Desk(3), Vault = Address.Parse("192.0.2.9");

    [Fact]
    public void AnUploadAfterABreakInIsAnAlertOfItsOwn()
    {
        var run = EngineRun.Over(OfficeOf(2).With(Guessing(Desk, 70, 200), Upload(Stranger, 85, 1e9)));

        Assert.Equal([AnomalyKind.PasswordGuessing, AnomalyKind.Upload], run.Alerts.Select(alert => alert.Findings[0].Kind));
    }

    [Fact]
    public void AnIncidentThatProbingOpenedKeepsCounting()
    {
        var run = EngineRun.Over(OfficeOf(2).With(Guessing(Office.WebServer, 70, 15)), Without(DetectorNames.Hmm));

        Assert.Equal(DetectorNames.Probing, Assert.Single(run.Alerts).Findings[0].Detector);
        Assert.Contains("opened 150 login connections", run.Events[^1].Message);
    }

    [Fact]
    public void AGuessersSecondVictimIsNamed()
    {
        var run = EngineRun.Over(OfficeOf(2).With(Guessing(Office.WebServer, 70, 200), Guessing(Desk, 72, 50)[..200]));

        Assert.Single(run.Alerts);
        Assert.Equal([Office.WebServer, Desk, Stranger], run.Events[^1].Hosts.Order());
    }

    [Fact]
    public void TunnelsThroughOneResolverAreSeparateIncidents()
    {
        List<Flow> Tunnel(Address host, double from) =>
            Repeat(from, 10, 200, (net, time, _) => net.Udp(time, host, Address.Parse("10.0.0.53"), 53, 250, 250, 0.02));

        var run = EngineRun.Over(OfficeOf(2).With(Tunnel(Desk, 70), Tunnel(Office.Desk(4), 85)));

        Assert.Equal([Desk, Office.Desk(4)], run.Alerts.Select(alert => alert.Hosts[0]));
    }

    [Fact]
    public void SixtyHostsWithOneWormRaiseTwoAlertsThatNameThemAll()
    {
        var run = EngineRun.Over((OfficeOf(2.5) with { Hosts = 70 }).With(Worm(60)));

        Assert.Equal(2, run.Alerts.Count);
        Assert.Superset(
            Enumerable.Range(0, 60).Select(Office.Desk).ToHashSet(), run.Events.SelectMany(change => change.Hosts).ToHashSet());
        Assert.Equal(60, run.Events.Where(change => change.Phase == IncidentPhase.Close).Sum(change => change.SourceCount));
    }

    [Fact]
    public void GuessingAfterAPortScanIsAnAlertOfItsOwnThatPointsBack()
    {
        var run = EngineRun.Over(OfficeOf(2).With(PortScan(Office.WebServer, 70), Guessing(Office.WebServer, 74, 100)));

        Assert.Equal([AnomalyKind.PortScan, AnomalyKind.PasswordGuessing], run.Alerts.Select(alert => alert.Findings[0].Kind));
        Assert.Equal([null, run.Alerts[0].IncidentId], run.Alerts.Select(alert => alert.Follows));
    }

    [Theory]
    [InlineData(71, 1)]
    [InlineData(80, 2)]
    public void AScanOfANewVictimAfterAPauseIsAnAlertOfItsOwn(double minute, int alerts) => Assert.Equal(
        alerts, EngineRun.Over(OfficeOf(2).With(PortScan(Office.WebServer, 70), PortScan(Desk, minute))).Alerts.Count);

    [Theory]
    [InlineData(TcpBits.Fin)]
    [InlineData(TcpBits.Fin | TcpBits.Psh | TcpBits.Urg)]
    public void AScanWithoutSynIsFoundWhereRecordsLackTheReplysFlags(TcpBits flags)
    {
        IEnumerable<Flow> scan = PortScan(Desk, 70).Select(flow => flow with
        {
            TcpFlags = flags,
            ReplyTcpFlags = TcpBits.None,
            Known = flow.Known & ~FlowFields.ReplyTcpFlags,
        });

        Assert.Equal(AnomalyKind.PortScan, Assert.Single(EngineRun.Over(OfficeOf(2).With(scan)).Alerts).Findings[0].Kind);
    }

    [Fact]
    public void ARuleForOnePortHidesNoFloodOnAnother()
    {
        List<Flow> Flood(int port) => Repeat(70, 2, 3000, (net, time, i) =>
            net.Unanswered(time, Host(Address.Parse("198.18.0.0"), i), Office.WebServer, port));

        var run = EngineRun.Over(
            OfficeOf(2).With(Flood(443), Flood(80)), options => options.Suppress.Add(new SuppressionRule { Port = "443" }));

        Assert.Equal((ushort)80, Assert.Single(run.Alerts).Findings[0].Port);
    }

    [Fact]
    public void ATunnelThroughAResolverNamesTheClientFirst()
    {
        List<Flow> tunnel = Repeat(70, 10, 200, (net, time, _) =>
        {
            net.Udp(time, Desk, Office.NameServer, 53, 250, 250, 0.05);
            net.Udp(time + EventTime.Millisecond, Office.NameServer, Stranger, 53, 250, 250, 0.04);
        });

        Assert.Equal(Desk, Assert.Single(EngineRun.Over(OfficeOf(2).With(tunnel)).Alerts).Hosts[0]);
    }

    [Fact]
    public void ASpreadFloodDoesNotJoinAnEarlierFloodOfOneHost()
    {
        var run = EngineRun.Over(OfficeOf(2.5, Attack("flood", 80, minutes: 1), Attack("spread-flood", 100)).Flows());

        Assert.Equal(2, run.Alerts.Count);
        Assert.Contains("10.1.0.0/22", run.Events[^1].Message);
    }

    [Fact]
    public void ASuppressedBackupHidesNoUploadBesideIt()
    {
        var run = EngineRun.Over(
            OfficeOf(2).With(Upload(Vault, 70, 1e10), Upload(Stranger, 72, 1e9)),
            options => options.Suppress.Add(new SuppressionRule { Destination = Vault.ToString() }));

        Assert.Equal([Desk, Stranger], Assert.Single(run.Alerts).Hosts);
        Assert.Equal(1, run.Count("flows_suppressed"));
    }

    private static List<Flow> PortScan(Address victim, double from) =>
        Repeat(from, 1, 900, (net, time, i) => net.Refused(time, Stranger, victim, 1 + i));

    private static List<Flow> Guessing(Address victim, double from, double perMinute) =>
        Repeat(from, 10, perMinute, (net, time, _) => net.Tcp(time, Stranger, victim, 22, 1400, 2600, 3));

    private static List<Flow> Upload(Address to, double from, double bytes) =>
        Repeat(from, 1, 1, (net, time, _) => net.Tcp(time, Desk, to, 443, bytes, 2000, 600));
}
