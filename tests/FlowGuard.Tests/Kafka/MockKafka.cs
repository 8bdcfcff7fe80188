using System.Text;
using Confluent.Kafka;

namespace FlowGuard.Tests.Kafka;

/// <summary>A mock cluster with the service's topics, and ways to look into them.</summary>
internal sealed class MockKafka : MockCluster
{
    public const string Flows = "flows", Alerts = "alerts", ShardsTopic = "flowguard.flows.shards";

    /// <summary>What the routers and the shards of a sharded service write to.</summary>
    public static readonly string[] Stages = [ShardsTopic, "flowguard.flows.findings"];

    public MockKafka(int partitions = 4)
    {
        CreateTopic(Flows, partitions);
        CreateTopic(Alerts, 2);
    }

    /// <summary>Makes a sharded service's own topics, as the mock does not let the service do.</summary>
    public MockKafka WithShards(int shards, string group = "flowguard")
    {
        CreateTopic($"{group}.{Flows}.shards", shards);
        CreateTopic($"{group}.{Flows}.findings", shards);
        return this;
    }

    /// <summary>How many messages a topic has had.</summary>
    public long Count(string topic)
    {
        using IConsumer<string, byte[]> consumer = NewConsumer("reader");
        return Partitions(consumer, topic).Sum(partition => consumer.QueryWatermarkOffsets(partition, Wait.Patience).High.Value);
    }

    /// <summary>Everything in a topic now.</summary>
    public List<ConsumeResult<string, byte[]>> Read(string topic)
    {
        using IConsumer<string, byte[]> consumer = NewConsumer("reader");
        TopicPartition[] partitions = Partitions(consumer, topic);
        consumer.Assign(partitions.Select(partition => new TopicPartitionOffset(partition, Offset.Beginning)));
        List<ConsumeResult<string, byte[]>> messages = [];
        for (HashSet<int> ended = []; ended.Count < partitions.Length;)
        {
            ConsumeResult<string, byte[]> result = consumer.Consume(Wait.Patience);
            if (result.IsPartitionEOF)
                ended.Add(result.Partition);
            else
                messages.Add(result);
        }

        return messages;
    }

    public List<string> ReadAlerts() => Read(Alerts).ConvertAll(alert => Encoding.UTF8.GetString(alert.Message.Value));

    /// <summary>How many flow messages the service's group has committed.</summary>
    public long Committed()
    {
        using IConsumer<string, byte[]> consumer = NewConsumer("flowguard");
        return consumer.Committed(Partitions(consumer, Flows), Wait.Patience).Sum(offset => Math.Max(0, offset.Offset.Value));
    }

    private static TopicPartition[] Partitions(IClient client, string topic)
    {
        using IAdminClient admin = new DependentAdminClientBuilder(client.Handle).Build();
        TopicMetadata metadata = admin.GetMetadata(topic, Wait.Patience).Topics[0];
        return [.. metadata.Partitions.Select(partition => new TopicPartition(topic, partition.PartitionId))];
    }

    private IConsumer<string, byte[]> NewConsumer(string group) => new ConsumerBuilder<string, byte[]>(
        new ConsumerConfig
        {
            BootstrapServers = Brokers,
            GroupId = group,
            EnableAutoCommit = false,
            EnablePartitionEof = true,
            FetchWaitMaxMs = 10
        })
        .SetLogHandler((_, _) => { }).Build();
}
