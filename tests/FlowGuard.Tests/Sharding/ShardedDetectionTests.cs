using FlowGuard.Detection;
using FlowGuard.Detection.Network.Volume;
using FlowGuard.Detection.Sharding;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Tests.Detection;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Sharding;

public sealed class ShardedDetectionTests
{
    public static TheoryData<string> Attacks =>
        [.. new OfficeAttacks(new Office(30, new Random(1))).Kinds.Select(kind => kind.Name)];

    [Theory]
    [MemberData(nameof(Attacks))]
    public void Four_shards_alert_on_the_hosts_that_one_engine_does(string attack)
    {
        Flow[] flows = [.. OfficeOf(2, Attack(attack, 70)).Flows().Order()];

        // A shard that has learned on its own has a quarter of the budget, so an alert that only just passes may be a lead.
        List<IncidentEvent> whole = EngineRun.Over(flows, options => options.AlertBudgetPerDay /= 4).Alerts;
        List<IncidentEvent> sharded = ShardedEngines.Events(flows, 4).FindAll(change => change.Phase == IncidentPhase.Open);

        Assert.All(whole, alert => Assert.Contains(sharded, same => same.Hosts.Take(2).Intersect(alert.Hosts.Take(2)).Any()
            || same.Findings[0].Kind == alert.Findings[0].Kind));
        Assert.InRange(sharded.Count, Math.Min(1, whole.Count), EngineRun.Over(flows).Alerts.Count + 1);
    }

    [Fact]
    public void An_intruder_is_followed_from_one_shard_to_another()
    {
        Flow[] flows = [.. OfficeOf(2, Attack("moving-intruder", 70)).Flows().Order()];

        IEnumerable<Finding> findings = ShardedEngines.Events(flows, 4).SelectMany(change => change.Findings);

        Assert.Contains(findings, finding => finding.Path.DistinctBy(host => HostPart.IndexOf(host, 4)).Count() > 1);
    }

    [Fact]
    public void A_sample_of_a_large_step_is_small_and_keeps_its_totals()
    {
        Flow[] flows = [.. new Scenario(Scenario.OfficeName) { Hosts = 2000 }.Flows().Take(60_000)];
        Amount all = flows.Aggregate(default(Amount), (sum, flow) => sum + Amount.Of(flow));

        FlowSample[] samples = [.. Enumerable.Range(0, 4).Select(shard => FlowSample.Of(flows, new(shard, 4), start: 0))];

        Assert.Equal(flows.Length, samples.Sum(sample => sample.Count));
        Assert.All(samples, sample => Assert.InRange(sample.Uniform.Count + sample.BySize.Count, 256, 1024));
        Amount estimate = samples.SelectMany(sample => sample.Weighted)
            .Aggregate(default(Amount), (sum, kept) => sum + (Amount.Of(kept.Flow) * kept.Weight));
        Assert.All(Enum.GetValues<Quantity>(), quantity => Assert.InRange(estimate[quantity] / all[quantity], 0.9, 1.1));
    }
}
