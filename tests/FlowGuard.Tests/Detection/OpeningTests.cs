using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>What is found before there is a baseline.</summary>
public class OpeningTests
{
    private static readonly Address Desk = Office.Desk(3);

    [Fact]
    public void ABotThatCallsHomeFromTheStartIsALeadWhileLearningAndAfterIt()
    {
        ILookup<bool, Flow> early = OfficeOf(1.5).With(Bot(90)).ToLookup(flow => flow.Start < At(30));
        var run = new EngineRun();

        run.Replay(early[true]);
        Assert.True(run.Engine.IsLearning);
        Assert.Contains(run.Engine.Leads.Take(20), lead => lead.Finding.Destination == Stranger);

        run.Restart().Replay(early[false]).Finish();
        Assert.Contains(run.Engine.Leads, lead => lead.Finding.Destination == Stranger);
        Assert.Empty(run.Alerts);
    }

    [Fact]
    public void OneThatHasAlertedIsOneIncidentForAsLongAsItGoesOnAndThroughRestarts()
    {
        var run = new EngineRun();
        foreach (Flow[] part in Bot(180).SelectMany(flow => flow.Claiming("", NameSource.Http)).Chunk(150))
            run.Replay(part).Restart();
        run.Finish();

        Assert.InRange(Assert.Single(run.Alerts).Time, At(0), At(15));
        Assert.InRange(run.Events[^1].LastSeen, At(178), At(181));
        Assert.DoesNotMatch("new peer|other host|until lately", run.Events[^1].Message);
    }

    [Fact]
    public void AScanAlertsAndAnUploadIsALead()
    {
        List<Flow> scan = Repeat(0, 1, 900, (net, time, i) => net.Refused(time, Desk, Office.FileServer, i + 1));
        List<Flow> upload = Repeat(0, 1, 1, (net, time, _) => net.Tcp(time, Office.Desk(4), Stranger, 443, 2e9, 3000, 50));

        var run = EngineRun.Over(scan.Concat(upload).Order());

        Assert.Equal(AnomalyKind.PortScan, Assert.Single(run.Alerts).Findings[0].Kind);
        Assert.EndsWith("none answered; there is no baseline yet to compare it with", run.Events[^1].Message);
        Assert.Equal(AnomalyKind.Upload, run.Engine.Leads[0].Finding.Kind);
    }

    [Fact]
    public void AnEngineWithAModelHasNoneHoweverYoungTheModelIs()
    {
        Flow[] bot = [.. Bot(30).SelectMany(flow => flow.Claiming("", NameSource.Http))];
        EngineRun run = new EngineRun().Train(bot.Take(40));
        run.Events.Clear();

        Assert.Empty(run.Replay(bot).Finish().Alerts);
    }

    private static List<Flow> Bot(double minutes) =>
        Repeat(0, minutes, 2, (net, time, _) => net.Tcp(time, Desk, Stranger, 8080, 300, 150, 0.2));
}
