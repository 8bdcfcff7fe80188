using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

public class BaselineTests
{
    private static readonly Address Desk = Office.Desk(3);

    [Fact]
    public void AShortAttackInTrainingDoesNotHideTheSameAttackLater()
    {
        IncidentEvent alert = Assert.Single(EngineRun.Over(OfficeOf(2).With(Sweep(30), Sweep(90))).Alerts);

        Assert.Equal(Desk, alert.Hosts[0]);
        Assert.InRange(alert.Time, At(90), At(92));
    }

    [Fact]
    public void AnIncidentIsNotLearned() => Assert.Equal(2, EngineRun.Over(OfficeOf(4).With(Sweep(70), Sweep(180))).Alerts.Count);

    [Fact]
    public void ALastingChangeIsAcceptedAfterTheStatedTime()
    {
        static List<Flow> Polling(double minute, double minutes) => Repeat(minute, minutes, 2000, (net, time, _) =>
            net.Tcp(time, Desk, Internet.UpdateServer, 443, net.Random.LogNormal(900, 1), net.Random.LogNormal(9000, 1), 0.3));

        var run = EngineRun.Over((OfficeOf(4) with { Hosts = 10 }).With(Polling(70, 100), Polling(220, 10)), options =>
        {
            options.AcceptAfter = TimeSpan.FromHours(1);
            Without("hmm", "hoeffding", "volume", "markov", "histogram")(options);
        });

        Assert.Single(run.Alerts);
        Assert.InRange(run.Events[^1].LastSeen, At(130), At(160));
    }

    [Fact]
    public void ALastingUploadIsNot()
    {
        var run = EngineRun.Over(OfficeOf(5).With(Uploads(70, minutes: 200)), options =>
        {
            options.AcceptAfter = TimeSpan.FromHours(1);
            Without("hmm")(options);
        });

        Assert.Single(run.Alerts);
        Assert.InRange(run.Events[^1].LastSeen, At(269), At(271));
    }

    [Fact]
    public void BackupServersSetNoLimitForADesk()
    {
        List<Flow> Backups(Address server) =>
            Repeat(0, 120, 0.2, (net, time, _) => net.Tcp(time, server, Address.Parse("192.0.2.9"), 443, 4e9, 4000, 120));
        List<Flow> upload =
            Repeat(90, 1, 1, (net, time, _) => net.Tcp(time, Desk, Address.Parse("192.0.2.9"), 443, 2e9, 4000, 300));

        var run = EngineRun.Over(OfficeOf(2).With(Backups(Office.BackupServer), Backups(Office.FileServer), upload));

        Assert.Equal(Desk, Assert.Single(run.Alerts).Hosts[0]);
    }

    [Fact]
    public void LearningDoesNotChaseARise()
    {
        // The peer is known from the start, and each upload is twice the last.
        List<Flow> ramp = Repeat(
            10, 290, 1 / 25.0, (net, time, i) => net.Tcp(time, Desk, Stranger, 443, 1e6 * Math.Pow(2, i), 4000, 50));

        Assert.InRange(EngineRun.Over(OfficeOf(5).With(ramp)).Alerts[0].Findings[0].Observed, 8e6, 300e6);
    }

    [Fact]
    public void AnAttackThatRecursDoesNotBecomeNormalForAnotherHost()
    {
        IEnumerable<Flow> sweeps = Enumerable.Range(0, 5).SelectMany(turn => Sweep(70 + (turn * 100))
            .Select(flow => flow with { Source = Office.Desk(turn) }));

        Assert.Equal(
            Enumerable.Range(0, 5).Select(Office.Desk),
            EngineRun.Over(OfficeOf(8).With(sweeps)).Alerts.Select(alert => alert.Hosts[0]));
    }

    [Fact]
    public void ANightlyJobBecomesAHabit()
    {
        var run = EngineRun.Over(
            OfficeOf(5 * 24).With([.. Enumerable.Range(0, 5).Select(day => Uploads((day * 1440) + 900, minutes: 20))]));

        List<IncidentEvent> alerts = run.Alerts.FindAll(alert => alert.Hosts.Contains(Desk));
        Assert.InRange(alerts.Count, 1, 3);
        Assert.All(alerts, alert => Assert.True(alert.Time < At(3 * 1440)));
    }

    [Fact]
    public void RoutineScanningFromTheInternetIsLearnedAsRoutine()
    {
        // Every five minutes another stranger sweeps 200 addresses on another port.
        List<Flow> scans = Repeat(0, 240, 0.2, (net, time, scan) =>
        {
            for (int host = 0; host < 200; host++)
                net.Unanswered(time + (host * 50 * EventTime.Millisecond), Host(Stranger, scan), Office.Desk(host), 1000 + scan);
        });

        Assert.Empty(EngineRun.Over(OfficeOf(4).With(scans)).Alerts);
        Assert.Single(EngineRun.Over(OfficeOf(4).With(scans.Where(flow => flow.DestinationPort == 1030))).Alerts);
    }

    [Fact]
    public void AMaintenanceWindowReportsNothingAndTeachesNothing()
    {
        var window = new Schedule { From = EventTime.ToIso(At(10)), Until = EventTime.ToIso(At(100)) };
        var run = EngineRun.Over(OfficeOf(4).With(Uploads(12, minutes: 80), Uploads(200, minutes: 10)), options =>
            options.Maintenance.Add(window));

        Assert.InRange(Assert.Single(run.Alerts).Time, At(200), At(203));
    }

    [Fact]
    public void AModelWorksOnEarlierTraffic()
    {
        Scenario earlier = OfficeOf(1, Attack("spam-bot", 20)) with { Start = EventTime.ToDate(Start).AddDays(-7), Seed = 1 };
        EngineRun run = new EngineRun().Train(OfficeOf(1).Flows()).Replay(earlier.Flows()).Finish();

        Assert.Equal(earlier.Truth()[0].Hosts[0], Assert.Single(run.Alerts).Hosts[0]);
    }

    private static List<Flow> Sweep(double minute) =>
        Repeat(minute, 2, 200, (net, time, i) => net.Unanswered(time, Desk, Host(Address.Parse("10.9.0.0"), i), 445));

    private static List<Flow> Uploads(double minute, double minutes) =>
        Repeat(minute, minutes, 2, (net, time, _) => net.Tcp(time, Desk, Stranger, 443, 60e6, 4000, 25));
}
