using System.Net;
using FlowGuard.Tests.Kafka;

namespace FlowGuard.Tests.Service;

public sealed class OutageTests
{
    [Fact]
    public void Brokers_down_for_thirty_seconds_in_mid_stream_change_no_alert()
    {
        using var kafka = new MockKafka();
        using var state = new ScratchFolder();
        int half = Traffic.Flows.Length / 2;
        kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[..half]));
        using var service =
            new RunningService(RunningService.On(kafka, "--state", state.Root, "--set", "Service:PartitionWait=10s"));
        service.WaitForMetric("flows_received_total", 1);

        kafka.SetUp(false);
        service.WaitUntil(() => service.Get("/readyz").Status == HttpStatusCode.ServiceUnavailable, pollMilliseconds: 200);
        Thread.Sleep(TimeSpan.FromSeconds(30));
        Assert.Equal(HttpStatusCode.OK, service.Get("/healthz").Status);
        kafka.SetUp(true);

        kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[half..]));
        service.WaitUntil(() => kafka.ReadAlerts().Distinct().Count() >= Traffic.Alerts.Length, pollMilliseconds: 1000);
        service.Stop();
        Assert.Subset(kafka.ReadAlerts().ToHashSet(), Traffic.Alerts.ToHashSet());
        Assert.Equal(Traffic.Alerts.Length, kafka.ReadAlerts().Distinct().Count());
    }

    [Fact]
    public void SIGTERM_during_an_outage_still_checkpoints_and_exits()
    {
        using var kafka = new MockKafka();
        using var state = new ScratchFolder();
        kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[..1000]));
        using var service = new RunningService(RunningService.On(kafka, "--state", state.Root));
        service.WaitForMetric("flows_received_total", 1000);
        kafka.SetUp(false);
        service.Stop();
        Assert.Matches("stopped after 1000 flows|took this worker's partitions away", service.Log);
    }
}
