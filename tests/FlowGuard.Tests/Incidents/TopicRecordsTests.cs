using FlowGuard.Configuration;
using FlowGuard.Incidents;
using FlowGuard.Kafka;
using FlowGuard.Tests.Kafka;

namespace FlowGuard.Tests.Incidents;

public sealed class TopicRecordsTests
{
    [Fact]
    public void An_earlier_write_that_comes_back_does_not_undo_a_later_one()
    {
        CancellationToken cancel = TestContext.Current.CancellationToken;
        using var kafka = new MockKafka();
        kafka.CreateTopic("state.incidents", 1);
        var settings = new KafkaSettings { Brokers = kafka.Brokers, StateTopic = "state", ConnectTimeout = Wait.Patience };
        using var cluster = new KafkaCluster(new KafkaClients(settings), cancel);
        using var store = new TopicRecords(cluster, warn: null);
        Assert.Empty(store.ReadChanges(cancel));

        // The first write is fetched, and the second is not.
        store.Write([new("a.verdict", [1])], cancel);
        Thread.Sleep(1000);
        kafka.FailFetches(true);
        Thread.Sleep(300);
        store.Write([new("a.verdict", [2])], cancel);
        List<StoredRecord> read = store.ReadChanges(cancel);
        kafka.FailFetches(false);
        SpinWait.SpinUntil(() => read.Count > 0 || (read = store.ReadChanges(cancel)).Count > 0, Wait.Patience);

        Assert.Equal([2], Assert.Single(read).Content);
    }
}
