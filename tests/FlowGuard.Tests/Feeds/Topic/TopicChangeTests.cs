using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Topic;

/// <summary>The flows topic is made again, grows, or loses messages.</summary>
public sealed class TopicChangeTests : IDisposable
{
    private static readonly Flow[] Flows = Traffic.Flows;
    private readonly MockKafka _kafka = new(partitions: 1);
    private readonly ScratchFolder _state = new();

    private string[] Flags => RunningService.On(_kafka, "--state", _state.Root, "--set", "Service:PartitionWait=0");

    public void Dispose()
    {
        _kafka.Dispose();
        _state.Dispose();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_topic_made_again_is_read_from_its_start_whether_the_service_was_stopped_or_running(bool topicIds)
    {
        _kafka.SetController(topicIds ? 1 : -1);
        Produce(Flows[..300]);
        Cli.Succeed(["run", .. Flags, "--stop-at-end"]);
        _kafka.MakeAgain(MockKafka.Flows, 1);
        Produce(Flows[300..1000]);

        using var service = new RunningService(Flags);
        service.WaitForMetric("flows_received_total", 700);
        Assert.Contains("has been deleted and made again since the checkpoint", service.Log);
        _kafka.MakeAgain(MockKafka.Flows, 1);
        Produce(Flows[1000..1100]);
        service.WaitForLog("(?s)joining the group again.*Assigned");
        Produce(Flows[1100..]);
        service.WaitForMetric("flows_received_total", Flows.Length - 1000);
        service.Stop();

        Traffic.AssertSameAsReplay(_kafka.ReadAlerts());
    }

    [Fact]
    public void Added_partitions_are_noticed_and_read_from_their_start()
    {
        _kafka.HideTopicIds();
        using var service = new RunningService([.. Flags, "--set", "Service:PartitionWait=3s"]);
        service.WaitForLog("Assigned partitions 0");

        // Without ids, an empty topic that is made again with more partitions is one that has grown.
        _kafka.MakeAgain(MockKafka.Flows, 4);
        _kafka.Produce(MockKafka.Flows, Flows[..30].Select((flow, index) => (1 + (index % 3), Traffic.Message(flow))));

        service.WaitForLog("(?s)now has 4 partitions.*Assigned partitions 0, 1, 2, 3");
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Flows[30..2000]));
        service.WaitForMetric("flows_received_total", 2000);
        Assert.Equal(0, service.Metric("flows_late_total"));
    }

    [Fact]
    public void Messages_that_retention_deletes_before_they_are_read_are_counted_while_running()
    {
        Produce(Flows[..100]);
        using var service = new RunningService(Flags);
        service.WaitForMetric("flows_received_total", 100);

        // Fetches fail, so that the service cannot read the messages in the moment before they are deleted.
        _kafka.FailFetches(true);
        Produce(Flows[100..400]);
        _kafka.DeleteRecords(MockKafka.Flows, 0, before: 400);
        Produce(Flows[400..500]);
        _kafka.FailFetches(false);

        service.WaitForLog("Partition 0 lost 300 messages from offset 100");
        service.WaitForMetric("messages_expired_total", 300);
        service.WaitForMetric("flows_received_total", 200);
    }

    [Fact]
    public void Open_steps_that_a_checkpoint_left_out_and_Kafka_no_longer_has_are_reported()
    {
        string[] run = ["run", .. Flags, "--stop-at-end", "--set", "Service:CheckpointFlows=0", "--set", "Service:Lateness=1d"];
        Flow[] spread = [.. Flows[..1000].Select((flow, index) => flow with { Start = Flows[0].Start + index })];
        Produce(spread[..500]);
        Produce(spread[500..]);
        Cli.Succeed(run);
        _kafka.DeleteRecords(MockKafka.Flows, 0, before: 500);

        // The first hundred were held until they agreed on the time, and so are in the checkpoint.
        Assert.Contains("Kafka no longer has 400 flows of the steps that were open", Cli.Succeed(run).Error);
    }

    private void Produce(Flow[] flows) => _kafka.Produce(MockKafka.Flows, flows.Select(flow => (0, Traffic.Message(flow))));
}
