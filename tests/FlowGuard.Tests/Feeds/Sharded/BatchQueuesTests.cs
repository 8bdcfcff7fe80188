using FlowGuard.Feeds.Sharded;
using FlowGuard.Feeds.Topic;
using FlowGuard.Kafka;
using FlowGuard.Tests.Kafka;

namespace FlowGuard.Tests.Feeds.Sharded;

public sealed class BatchQueuesTests
{
    [Fact]
    public void The_batches_of_a_router_that_is_far_ahead_are_fetched_again_in_order_and_not_held_in_memory()
    {
        const int Ahead = 200, Size = 100_000;
        using var kafka = new MockKafka(partitions: 1);
        int[] sources = [1, .. Enumerable.Repeat(0, Ahead), 1, 0];
        byte[][] batches = Array.ConvertAll(
            sources,
            source => FlowBatch.Encode(source, RoutePosition.None, [], 0, new MemoryStream(new byte[Size]), new("", 0, [])));
        kafka.Produce(MockKafka.Flows, batches.Select(batch => (0, batch)));
        var partition = new PartitionQueue(0, capacity: long.MaxValue);
        partition.StartAt(0);
        foreach ((int offset, byte[] batch) in batches.Index())
            partition.Add(offset, timestamp: 0, batch);
        partition.HandOver();
        using var queues = new BatchQueues(new KafkaClients(new() { Brokers = kafka.Brokers }), MockKafka.Flows, partition, null);

        Assert.Equal([0, Ahead + 1], [Take(1), Take(1)]);
        Assert.Equal([.. Enumerable.Range(1, Ahead), Ahead + 2], Enumerable.Range(0, Ahead + 1).Select(_ => (int)Take(0)));
        Assert.False(queues.Find(0) || queues.Find(1));
        Assert.InRange(queues.Refetched, Ahead / 2, Ahead);

        long Take(int source)
        {
            Wait.Until(() => queues.Find(source), () => $"No batch of router {source}");
            Assert.InRange(queues.Bytes, 0, Ahead * Size / 4);
            return queues.Take(source).Offset;
        }
    }
}
