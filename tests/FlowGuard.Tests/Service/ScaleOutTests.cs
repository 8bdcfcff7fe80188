using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;

namespace FlowGuard.Tests.Service;

public sealed class ScaleOutTests
{
    private static readonly int Half = Traffic.Flows.Length / 2;

    [Fact]
    public void A_standby_takes_over_from_the_state_topic_when_the_worker_is_killed()
    {
        using var kafka = new MockKafka();
        kafka.CreateTopic("state", 1);
        kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[..Half]));
        string[] flags = RunningService.On(kafka, "--state-topic", "state");
        using var first = new RunningService(flags);
        first.WaitForMetric("alerts_delivered_total", 1);
        using var second = new RunningService(flags);

        // On the mock cluster either worker may be the one that is given partition 0.
        first.WaitUntil(
            () => (first.Log + second.Log).Contains("Standing by") && first.Metric("streams") + second.Metric("streams") == 1,
            pollMilliseconds: 200);
        (RunningService active, RunningService standby) = first.Metric("streams") == 1 ? (first, second) : (second, first);

        active.Kill();
        kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[Half..]));
        standby.WaitUntil(() => kafka.ReadAlerts().Distinct().Count() >= Traffic.Alerts.Length, pollMilliseconds: 1000);
        standby.Stop();

        Assert.Contains("resumes from topic state", standby.Log);
        Traffic.AssertSameAsReplay(kafka.ReadAlerts());
    }

    [Fact]
    public void Partitions_share_one_alert_budget()
    {
        Assert.Equal(Threshold(partitions: 1, budget: 2), Threshold(partitions: 4, budget: 8));

        static double Threshold(int partitions, int budget)
        {
            using var kafka = new MockKafka(partitions);
            using var state = new ScratchFolder();
            using var service = new RunningService(RunningService.On(
                kafka, "--state", state.Root, "--per-partition", "--set", $"Detection:AlertBudgetPerDay={budget}"));
            service.WaitForMetric("streams", partitions);
            return service.Metric("statistic_threshold{stream=\"0\",name=\"beacon\"}") is > 0 and var found ? found : -partitions;
        }
    }

    [Fact]
    public void Each_partition_keeps_its_own_state_which_follows_it_to_the_surviving_worker()
    {
        using var kafka = new MockKafka(partitions: 2);
        using var state = new ScratchFolder();

        // Each of the two partitions then has the budget of the replay.
        string[] flags = RunningService.On(
            kafka, "--state", state.Root, "--per-partition", "--set", "Detection:AlertBudgetPerDay=2");
        using RunningService first = new(flags), second = new(flags);
        first.WaitUntil(() => first.Metric("streams") == 1 && second.Metric("streams") == 1, pollMilliseconds: 200);
        kafka.Produce(MockKafka.Flows, TwoSites(Traffic.Flows[..Half]));
        first.WaitForMetric("alerts_delivered_total", 1);

        first.Kill();
        kafka.Produce(MockKafka.Flows, TwoSites(Traffic.Flows[Half..]));
        second.WaitUntil(() => kafka.ReadAlerts().Distinct().Count() >= 2 * Traffic.Alerts.Length, pollMilliseconds: 1000);
        second.Stop();

        Assert.Equal(
            Traffic.Alerts.Select(Id).SelectMany(id => (string[])[$"{id}-0", $"{id}-1"]).Order(),
            kafka.ReadAlerts().Distinct().Select(Id).Order());

        static string Id(string alert) => Traffic.Field(alert, "event", "id");
        static IEnumerable<(int, byte[])> TwoSites(Flow[] flows) =>
            flows.Select(Traffic.Message).SelectMany(message => new[] { (0, message), (1, message) });
    }
}
