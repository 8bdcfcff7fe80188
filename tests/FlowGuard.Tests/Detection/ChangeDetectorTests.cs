using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Statistics;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>Each method changes an outcome: switched off, the attack is missed or found later.</summary>
public class ChangeDetectorTests
{
    [Theory]
    [InlineData(MovingAnomalyTest.ShiryaevRoberts)]
    [InlineData(MovingAnomalyTest.WindowedGlr)]
    [InlineData(MovingAnomalyTest.Recursive)]
    [InlineData(MovingAnomalyTest.MixtureCusum)]
    [InlineData(MovingAnomalyTest.Fuh)]
    public void TheMovingTestGivesTheIntrudersPathAsOneIncident(MovingAnomalyTest test)
    {
        Scenario office = OfficeOf(2, Attack("moving-intruder", 70, strength: 0.75));
        var run = EngineRun.Over(office.Flows(), options => options.MovingTest = test);

        Assert.Single(run.Alerts);
        IReadOnlyList<Address> path = run.Events[^1].Findings[0].Path, truth = office.Truth()[0].Hosts;
        Assert.InRange(path.Count, 3, truth.Count);
        Assert.Equal(truth.Intersect(path), path);
        Assert.NotEmpty(run.Events[^1].Findings[0].Samples);
    }

    [Fact]
    public void WithoutTheMovingTestTheIntruderIsMissed() =>
        Assert.Empty(EngineRun.Over(
            OfficeOf(2, Attack("moving-intruder", 70, strength: 0.75)).Flows(), Without(DetectorNames.Moving)).Alerts);

    [Fact]
    public void ADetectorThatIsOffFeedsNoOther()
    {
        List<Flow> flows = [.. OfficeOf(2.5, Attack("slow-scan", 70, strength: 0.5)).Flows()];

        Assert.Equal(AnomalyKind.HostScan, Assert.Single(EngineRun.Over(flows).Alerts).Findings[0].Kind);
        Assert.Empty(EngineRun.Over(flows, Without(DetectorNames.Host, DetectorNames.Hmm)).Alerts);
    }

    [Fact]
    public void WithoutProbingAWeakAttackIsFoundLater()
    {
        List<Flow> flows = [.. OfficeOf(2, Attack("password-guessing", 70, strength: 0.5)).Flows()];
        IncidentEvent confirmed = Assert.Single(EngineRun.Over(flows).Alerts);

        Assert.Equal(DetectorNames.Probing, confirmed.Findings[0].Detector);
        Assert.True(confirmed.Time < Assert.Single(EngineRun.Over(flows, Without(DetectorNames.Probing)).Alerts).Time);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void ProbingInspectsTheValuableHostFirst(int valuable)
    {
        int[] ports = [21, 22, 23, 3389];
        List<Flow> guesses = Repeat(70, 20, 15, (net, time, _) =>
        {
            for (int i = 0; i < 4; i++)
                net.Tcp(time, Host(Stranger, i), Office.Desk(i), ports[i], 1400, 2600, 3);
        });
        var run = EngineRun.Over(OfficeOf(1.6).With(guesses), options =>
        {
            options.Disabled.Add(DetectorNames.Hmm);
            options.Probing.Budget = 1;
            options.Assets.Add(new Asset { Network = Office.Desk(valuable).ToString(), Value = 50 });
        });

        Assert.Equal(Office.Desk(valuable), run.Alerts[0].Hosts[1]);
        Assert.True(run.Alerts[0].Time < run.Alerts[1].Time);
    }
}
