using FlowGuard.Detection;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Network.Volume;
using FlowGuard.Detection.Sharding;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Tests.Detection;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Feeds.Sharded;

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
    public void The_report_of_a_shard_whose_hosts_all_scan_at_once_fits_in_a_Kafka_message()
    {
        IEnumerable<Flow> worm = Enumerable.Range(0, 300).SelectMany(host => Repeat(70, 3, 100, (net, time, i) =>
            net.Unanswered(time, Host(Address.Parse("10.8.0.0"), host), Host(Address.Parse("10.9.0.0"), (host * 7) + i), 445)));

        List<StepReport> reports = ShardedEngines.Reports([.. OfficeOf(1.25).With(worm)], shards: 1)[0];

        Assert.Contains(reports, report => report is { Findings.Count: > 250, Moves.Count: > 250 });
        Assert.InRange(reports.Max(report => ShardedEngines.Saved(report).Length), 0, 900_000);
    }

    [Fact]
    public void The_volume_of_a_busy_network_is_measured_from_the_shards_samples()
    {
        Flow[] flows = [.. new Scenario(Scenario.OfficeName) { Hosts = 4000, Duration = TimeSpan.FromMinutes(4.5) }.Flows()];
        Engine whole = new(new()), merger = ShardedEngines.Merger([]);
        List<StepReport>[] reports = ShardedEngines.Reports(flows, shards: 2);
        whole.Replay(flows);
        whole.AdvanceTo(flows[^1].Start);

        ShardedEngines.Merge(reports, merger);

        Assert.True(reports[0][^1].Flows.Stride > 1);
        Assert.Equal(3, Rates(merger).Zip(Rates(whole)).Count(rate => Math.Abs((rate.First / rate.Second) - 1) < 0.05));

        static IEnumerable<double> Rates(Engine engine) =>
            engine.Read().Where(reading => reading.Kind == ReadingKind.Traffic).Select(reading => reading.Value);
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
