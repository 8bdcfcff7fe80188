using FlowGuard.Detection;
using FlowGuard.Flows;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

public class DeterminismTests
{
    private static readonly Flow[] Flows =
    [
        .. OfficeOf(
            2.5, Attack("beacon", 62), Attack("slow-scan", 65), Attack("moving-intruder", 70, 0.75), Attack("upload", 75),
                Attack("spoofed-flood", 80, 0.1),
            Attack("password-guessing", 85, 0.35), Attack("dns-tunnel", 90), Attack("port-scan", 100)).Flows(),
    ];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ARestartAtAnyPointChangesNoEvent(bool oneWay)
    {
        Flow[] flows = oneWay ? [.. Flows.OneWay()] : Flows;
        var restarted = new EngineRun();
        foreach (Flow[] part in flows.Chunk(flows.Length / 97))
            restarted.Replay(part).Restart();

        Assert.InRange(restarted.Finish().Alerts.Count, 6, 9);
        Assert.Equal(Said(EngineRun.Over(flows)), Said(restarted));
    }

    [Fact]
    public void DetectorsThatRunStepsApartChangeNoEvent()
    {
        Flow[] flows = [.. Flows.Where(flow => flow.Start < At(110) || flow.Start > At(145))];
        static void Suppress(DetectionOptions options) => options.Suppress.Add(new SuppressionRule { Port = "22" });
        var batches = new Queue<Flow[]>(flows.Chunk(700));
        var run = new EngineRun(Suppress);

        run.Engine.Replay(() => batches.TryDequeue(out Flow[] batch) ? batch : []);

        Assert.Equal(Said(EngineRun.Over(flows, Suppress)), Said(run.Finish()));
    }

    [Fact]
    public void ArrivalOrderChangesNoEvent()
    {
        Flow[] shuffled = [.. Flows];
        new Random(1).Shuffle(shuffled);
        var run = new EngineRun();
        run.Engine.Add(shuffled);

        Assert.Equal(Said(EngineRun.Over(Flows)), Said(run.Finish()));
    }

    [Fact]
    public void AWildTimestampChangesNoEvent()
    {
        Flow[] flows =
            [Flows[0] with { Start = EventTime.Day }, .. Flows, Flows[0] with { Start = Start + (4000 * EventTime.Day) }];

        Assert.Equal(EngineRun.Over(Flows).Alerts.Select(alert => alert.Hosts[0]),
            EngineRun.Over(flows).Alerts.Select(alert => alert.Hosts[0]));
    }

    [Fact]
    public void ALateFlowIsCountedAndJudged()
    {
        EngineRun run = new EngineRun().Replay(Flows[..5000]);
        run.Engine.Add(Flows[0]);

        Assert.Equal(1, run.Finish().Count("flows_late"));
        Assert.Equal(5001, run.Count("flows"));
    }

    private static IEnumerable<string> Said(EngineRun run) => run.Events.Select(change =>
        $"{change.Id} {change.Message} " + string.Join(
            ' ', change.Findings.Select(finding => $"{finding.Statistic:R} {finding.Message} {finding.Samples.Count}")));
}
