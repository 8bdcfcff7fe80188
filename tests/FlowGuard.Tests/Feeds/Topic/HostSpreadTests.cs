using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Topic;

public sealed class HostSpreadTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Per_partition_warns_only_where_hosts_span_partitions(bool roundRobin)
    {
        using var kafka = new MockKafka();
        using var state = new ScratchFolder();
        kafka.Produce(MockKafka.Flows, Traffic.Flows.Take(2000)
            .Select((Flow flow, int index) => (roundRobin ? index % 4 : (int)(flow.Source.Low % 4), Traffic.Message(flow))));

        using var service = new RunningService(RunningService.On(kafka, "--state", state.Root, "--per-partition"));
        service.WaitForMetric("hosts_sampled", 5);

        Assert.InRange(service.Metric("hosts_spanning_partitions"), roundRobin ? 5 : 0, roundRobin ? 100 : 0);
        Assert.Equal(roundRobin, service.Get("/").Text.Contains("more than one partition"));
        service.Stop();
        Assert.Equal(roundRobin, service.Log.Contains("sampled hosts have flows in more than one partition"));
    }
}
