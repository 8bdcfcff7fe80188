using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Outputs;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Topic;

public sealed class LiveTopicTests
{
    [Fact]
    public void An_idle_partition_holds_nothing_up_and_a_dead_feed_is_reported_until_it_returns()
    {
        using var kafka = new MockKafka(partitions: 5);
        using var state = new ScratchFolder();
        using var service = new RunningService(RunningService.On(
            kafka, "--state", state.Root, "--alerts", "-", "--set", "Service:SilentAfter=2s", "--set",
            "Service:PartitionWait=8s"));
        service.WaitForLog("Assigned");
        kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows));
        service.WaitUntil(
            () => Traffic.Alerts.All(service.Output.Contains) && service.Metric("feed_silent") == 1, pollMilliseconds: 200);
        Assert.Equal(0, service.Metric("flows_late_total"));

        kafka.Produce(MockKafka.Flows,
            [(4, Traffic.Message(Traffic.Flows[^1] with { Start = Traffic.Flows[^1].Start + EventTime.Second }))]);
        service.WaitUntil(() => service.Output.Exists(alert => alert.Contains("Flows are arriving again")));
        service.Stop();
        Assert.Contains(service.Output, alert => Traffic.Field(alert, "rule", "category") == "feed_silent"
            && Traffic.Field(alert, "event", "kind") == "alert");
        Assert.Equal(Traffic.Flows.Length + 1, kafka.Committed());
    }

    [Fact]
    public void A_full_queue_of_alerts_stops_the_reading_until_the_output_is_back()
    {
        using var kafka = new MockKafka();
        using var state = new ScratchFolder();
        using var receiver = new WebhookReceiver { Status = 503 };
        kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows));
        string[] output = ["--set", $"Alerts:Webhook=http://{receiver.Address}/", "--set", "Alerts:QueueLimit=1"];
        using var service = new RunningService(RunningService.On(kafka, ["--state", state.Root, "--stop-at-end", .. output]));
        service.WaitForMetric("output_failures_total", 4);
        Assert.InRange(service.Metric("lag"), Traffic.Flows.Length / 4, Traffic.Flows.Length - 1);

        receiver.Status = 200;
        service.Succeed();
        Assert.Equal(Traffic.Alerts, receiver.Accepted.Select(request => request.Body));
    }

    [Fact]
    public void A_partition_far_ahead_is_paused_while_another_holds_the_clock_and_loses_nothing()
    {
        // Padding makes each message large, and compresses to little in the mock's small log.
        const int Count = 600;
        using var kafka = new MockKafka(partitions: 96);
        using var state = new ScratchFolder();
        byte[] padding = [.. Enumerable.Repeat((byte)' ', 8000)];
        using var service =
            new RunningService(RunningService.On(kafka, "--state", state.Root, "--set", "Service:PartitionWait=5s"));
        service.WaitForLog("Assigned");
        kafka.Produce(
            MockKafka.Flows, Traffic.Flows.Take(Count).Select(flow => (0, (byte[])[.. Traffic.Message(flow), .. padding])));

        service.WaitForMetric("table_size{stream=\"all\",name=\"paused_partitions\"}", 1);
        Assert.InRange(service.Metric("table_size{stream=\"all\",name=\"queued_bytes\"}"), 1, 2 << 20);
        service.WaitForMetric("flows_received_total", Count);
        service.Stop();
        Assert.Contains($"after {Count} flows", service.Log);
    }
}
