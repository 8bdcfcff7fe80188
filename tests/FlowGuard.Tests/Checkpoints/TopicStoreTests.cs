using FlowGuard.Checkpoints;
using FlowGuard.Configuration;
using FlowGuard.Kafka;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;
using Microsoft.Extensions.Logging.Abstractions;

namespace FlowGuard.Tests.Checkpoints;

public sealed class TopicStoreTests
{
    [Fact]
    public void A_broker_that_refuses_the_segment_size_is_asked_for_a_compacted_topic_without_it()
    {
        using var broker = new StrictBroker(forbidden: "segment.bytes");
        using var service = new RunningService(
            "--brokers", $"{broker.Address}", "--state-topic", "state", "--http", "off", "--set", "Kafka:ConnectTimeout=1m");
        service.WaitUntil(() => broker.Creations.Count == 2);

        Assert.Equal([true, false], broker.Creations.Select(request => request.Contains("segment.bytes")));
        Assert.All(broker.Creations, request => Assert.Matches("(?s)state.*cleanup.policy..compact", request));
    }

    [Fact]
    public void A_checkpoint_over_the_message_limit_comes_back_whole_and_only_the_latest_of_its_slot()
    {
        CancellationToken cancel = TestContext.Current.CancellationToken;
        using var kafka = new MockKafka();
        kafka.CreateTopic("state", 3);
        var clients =
            new KafkaClients(new KafkaSettings { Brokers = kafka.Brokers, StateTopic = "state", ConnectTimeout = Wait.Patience });
        using var cluster = new KafkaCluster(clients, cancel);
        using var store = new TopicStore(clients, cluster, NullLogger.Instance, cancel);
        Assert.Empty(store.Read(["a"], cancel));

        byte[] large = new byte[(3 * TopicStore.ChunkSize) + 1];
        new Random(1).NextBytes(large);
        store.Write("a", 0, "old"u8.ToArray());
        store.Write("a", 1, "other slot"u8.ToArray());
        store.Write("b", 0, "other stream"u8.ToArray());
        store.Write("a", 0, large);

        Assert.Equal([large, "other slot"u8.ToArray()], store.Read(["a"], cancel).OrderBy(slot => slot.Place)
            .Select(slot => slot.Content));
    }
}
