using FlowGuard.Detection;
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
    public void EachAttackIsOneIncidentThatNamesItsHostFirst(string attack, AnomalyKind kind, double withinMinutes)
    {
        Scenario office = OfficeOf(3.5, Attack(attack, 70));
        var run = EngineRun.Over(office.Flows());

        IncidentEvent alert = Assert.Single(run.Alerts);
        Assert.Equal(office.Truth()[0].Hosts[0], alert.Hosts[0]);
        Assert.Contains(alert.Hosts[0].ToString(), alert.Message);
        Assert.Contains("usually", alert.Message);
        Assert.Equal(kind, alert.Findings[0].Kind);
        Assert.InRange(alert.Time, At(70), At(70 + withinMinutes));
        Assert.InRange(alert.Onset, At(55), alert.Time);
        Assert.NotEmpty(alert.Findings[0].Samples);
        Assert.Equal(IncidentPhase.Close, run.Events[^1].Phase);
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
    public void FourteenCleanDaysStayWithinTheBudget() =>
        Assert.InRange(EngineRun.Over(OfficeOf(14 * 24).Flows()).Alerts.Count, 0, 14);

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

    [Fact]
    public void ALargerBudgetAlertsSooner()
    {
        List<Flow> flows = [.. OfficeOf(2, Attack("password-guessing", 70, strength: 0.5)).Flows()];
        long TimeWith(double budget) => EngineRun.Over(flows, options => options.AlertBudgetPerDay = budget).Alerts[0].Time;

        Assert.True(TimeWith(10) < TimeWith(0.01));
    }
}
