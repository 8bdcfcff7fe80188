using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

public class AttackTests
{
    [Theory]
    [InlineData("host-scan", AnomalyKind.HostScan, 0.5)]
    [InlineData("slow-scan", AnomalyKind.HostScan, 10)]
    [InlineData("port-scan", AnomalyKind.PortScan, 0.5)]
    [InlineData("flood", AnomalyKind.Flood, 0.5)]
    [InlineData("spoofed-flood", AnomalyKind.Flood, 0.5)]
    [InlineData("spoofed-flood-v6", AnomalyKind.Flood, 0.5)]
    [InlineData("password-guessing", AnomalyKind.PasswordGuessing, 2)]
    [InlineData("spam-bot", AnomalyKind.Spam, 2)]
    [InlineData("upload", AnomalyKind.Upload, 2)]
    [InlineData("dns-tunnel", AnomalyKind.DnsTunnel, 2)]
    [InlineData("beacon", AnomalyKind.Beacon, 60)]
    [InlineData("web-guessing", AnomalyKind.PasswordGuessing, 3)]
    [InlineData("held-connections", AnomalyKind.HeldConnections, 2)]
    [InlineData("small-upload", AnomalyKind.Upload, 10)]
    public void EachAttackIsOneIncidentThatNamesItsHostFirst(string attack, AnomalyKind kind, double withinMinutes)
    {
        Scenario office = OfficeOf(3.5, Attack(attack, 70));
        var run = EngineRun.Over(office.Flows());

        IncidentEvent alert = Assert.Single(run.Alerts);
        Assert.Equal(office.Truth()[0].Hosts[0], alert.Hosts[0]);
        Assert.Contains(alert.Hosts[0].ToString(), alert.Message);
        Assert.InRange(alert.Findings[0].Reasons.Count, 2, 3);
        Assert.Contains($"; {alert.Findings[0].Reasons[1]}", alert.Message);
        Assert.Equal(kind, alert.Findings[0].Kind);
        Assert.InRange(alert.Time, At(70), At(70 + withinMinutes));
        Assert.InRange(alert.Onset, At(55), alert.Time);
        Assert.NotEmpty(alert.Findings[0].Samples);
        Assert.Equal(IncidentPhase.Close, run.Events[^1].Phase);
    }

    [Theory]
    [InlineData("command-channel", AnomalyKind.CommandChannel)]
    [InlineData("icmp-tunnel", AnomalyKind.Tunnel)]
    public void AQuietAttackIsFoundByTheLearnedTestsAndByNoCount(string attack, AnomalyKind kind)
    {
        Scenario office = OfficeOf(2, Attack(attack, 70));
        List<Flow> flows = [.. office.Flows()];

        IncidentEvent alert = Assert.Single(EngineRun.Over(flows, Without("host", "beacon", "moving", "probing")).Alerts);

        Assert.Equal(office.Truth()[0].Hosts, alert.Hosts);
        Assert.Equal(kind, alert.Findings[0].Kind);
        Assert.Empty(EngineRun.Over(flows, Without("hmm", "hoeffding")).Alerts);
    }

    [Theory]
    [InlineData("command-channel")]
    [InlineData("held-connections")]
    [InlineData("upload")]
    [InlineData("beacon")]
    public void LongFlowsGiveTheSameIncidentsWholeAndCutIntoMinutes(string attack)
    {
        List<Flow> whole = [.. OfficeOf(2.5, Attack(attack, 70)).Flows()];

        Assert.Equal(Assert.Single(IncidentsOf(whole)), Assert.Single(IncidentsOf(whole.CutIntoMinutes())));

        static IEnumerable<(AnomalyKind, Address)> IncidentsOf(IEnumerable<Flow> flows) =>
            EngineRun.Over(flows).Alerts.Select(alert => (alert.Findings[0].Kind, alert.Hosts[0]));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void ALongSessionIsJudgedToItsEndThoughNoOtherFlowStartsMeanwhile(int laterFlows)
    {
        List<Flow> session = Repeat(70, 1, 1, (net, time, _) => net.Session(time, Office.Desk(3), Stranger, 7001, 50, 12 * 3600));
        List<Flow> later = Repeat(900, laterFlows, 1, (net, time, _) => net.Ping(time, Office.Desk(3), Office.FileServer));

        IncidentEvent alert = Assert.Single(EngineRun.Over(OfficeOf(1.2).With(session, later)).Alerts);

        Assert.Equal((AnomalyKind.CommandChannel, Office.Desk(3)), (alert.Findings[0].Kind, alert.Hosts[0]));
    }

    [Fact]
    public void TheSimulatorsIntruderIsOneIncident() =>
        Assert.Single(EngineRun.Over(OfficeOf(2, Attack("moving-intruder", 70)).Flows()).Alerts);

    [Fact]
    public void AttacksAtTheSameTimeAreSeparateIncidents()
    {
        Scenario office =
            OfficeOf(2, Attack("spoofed-flood", 70), Attack("upload", 70), Attack("dns-tunnel", 71), Attack("spam-bot", 71));

        Assert.Equal(office.Truth().Select(attack => attack.Hosts[0]).Order(),
            EngineRun.Over(office.Flows()).Alerts.Select(alert => alert.Hosts[0]).Order());
    }

    [Fact]
    public void ADeskThatMovesLaterallyInAWindowsOfficeIsItsFirstLeadAtHome()
    {
        var office = new Scenario(Scenario.WindowsOffice)
        {
            Duration = TimeSpan.FromHours(27),
            Attacks = [Attack("lateral-movement", 25 * 60)],
        };

        IEnumerable<Lead> leads = EngineRun.Over(office.Flows()).Engine.Leads.Where(lead => lead.End >= At(25 * 60));

        Assert.Equal(office.Truth()[0].Hosts[0],
            leads.First(lead => lead.Finding.Kind == AnomalyKind.LateralMovement).Finding.Source);
    }

    [Theory]
    [InlineData("host-scan")]
    [InlineData("spoofed-flood")]
    [InlineData("upload")]
    [InlineData("dns-tunnel")]
    [InlineData("password-guessing")]
    public void OneWayRecordsNameTheSameHost(string attack)
    {
        Scenario office = OfficeOf(2, Attack(attack, 70));

        Assert.Equal(office.Truth()[0].Hosts[0], Assert.Single(EngineRun.Over(office.Flows().OneWay()).Alerts).Hosts[0]);
    }

    [Theory]
    [InlineData("host-scan")]
    [InlineData("spoofed-flood")]
    [InlineData("password-guessing")]
    public void RecordsWithoutCountersNameTheSameHostAndSayWhatTheyLack(string attack)
    {
        Scenario office = OfficeOf(2, Attack(attack, 70));
        var run = EngineRun.Over(office.Flows().WithoutCounters());

        Assert.Equal(office.Truth()[0].Hosts[0], Assert.Single(run.Alerts).Hosts[0]);
        Assert.Contains(run.Notices, notice => notice.Contains("no byte counts"));
    }

    [Theory]
    [InlineData("spoofed-flood", 20)]
    [InlineData("upload", 2)]
    public void SampledRecordsShowLargeAttacksAndSayWhatTheyLack(string attack, double strength)
    {
        Scenario office = OfficeOf(2, Attack(attack, 70, strength)) with { Hosts = 400 };
        var run = EngineRun.Over(office.Flows().Sampled(1000));

        Assert.Equal(office.Truth()[0].Hosts[0], Assert.Single(run.Alerts).Hosts[0]);
        Assert.Contains(run.Notices, notice => notice.Contains("sampled"));
    }

    [Fact]
    public void SeverityFollowsTheValueOfTheAsset()
    {
        List<Flow> flows = [.. OfficeOf(1.5, Attack("password-guessing", 70)).Flows()];
        Severity SeverityAt(double value) =>
            EngineRun.Over(flows, options =>
                options.Assets.Add(new Asset { Network = Office.WebServer.ToString(), Value = value })).Alerts[0].Severity;

        Assert.True(SeverityAt(100) > SeverityAt(1));
    }
}
