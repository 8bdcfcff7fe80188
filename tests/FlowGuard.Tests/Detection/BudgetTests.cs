using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>The alert budget on clean traffic, and what lies just under it.</summary>
public class BudgetTests
{
    private static readonly Address Desk = Office.Desk(3);

    [Theory]
    [InlineData(Scenario.OfficeName)]
    [InlineData(Scenario.WindowsOffice)]
    public void FourteenCleanDaysStayWithinTheBudget(string office) => Assert.InRange(
        EngineRun.Over(new Scenario(office) { Duration = TimeSpan.FromDays(14), Hosts = 20 }.Flows()).Alerts.Count, 0, 14);

    [Fact]
    public void ALargerBudgetGivesMoreAlertsAndMostOfThemAreBelowHigh()
    {
        List<Flow> week = [.. new Scenario(Scenario.WindowsOffice) { Duration = TimeSpan.FromDays(7), Hosts = 20 }.Flows()];

        List<IncidentEvent> alerts = EngineRun.Over(week, options => options.AlertBudgetPerDay = 10).Alerts;

        Assert.InRange(alerts.Count, 2 * (1 + EngineRun.Over(week).Alerts.Count), 7 * 10);
        Assert.True(2 * alerts.Count(alert => alert.Severity < Severity.High) > alerts.Count);
    }

    [Fact]
    public void ALargerBudgetAlertsSoonerAndLeavesWhatIsUsualAlone()
    {
        List<Flow> flows = [.. OfficeOf(2, Attack("password-guessing", 70)).Flows()];
        IncidentEvent AlertWith(double budget) => EngineRun.Over(flows, options => options.AlertBudgetPerDay = budget).Alerts
            .First(alert => alert.Findings[0].Kind == AnomalyKind.PasswordGuessing);

        (IncidentEvent keen, IncidentEvent quiet) = (AlertWith(10), AlertWith(0.1));

        Assert.True(keen.Time < quiet.Time);
        Assert.Equal(keen.Findings[0].Usual, quiet.Findings[0].Usual);
    }

    [Fact]
    public void WhatStaysUnderTheThresholdIsALeadThatOutlivesARestartAndGoesAfterADay()
    {
        List<Flow> calls = Repeat(70, 4, 1, (net, time, _) => net.Tcp(time, Desk, Stranger, 443, 400, 300, 0.2));
        ILookup<bool, Flow> isEarly = (OfficeOf(28) with { Hosts = 10 }).With(calls).ToLookup(flow => flow.Start < At(200));

        EngineRun run = new EngineRun().Replay(isEarly[true]).Restart();

        Assert.Empty(run.Alerts);
        Assert.Contains(run.Engine.Leads.Take(3), lead => lead.Finding.Hosts.SequenceEqual([Desk, Stranger]));
        Assert.DoesNotContain(run.Replay(isEarly[false]).Engine.Leads, lead => lead.Finding.Hosts.Contains(Stranger));
    }
}
