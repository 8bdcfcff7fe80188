using Confluent.Kafka;
using Confluent.Kafka.Admin;

namespace FlowGuard.Kafka;

/// <summary>Questions to the brokers, on connections of their own, where no fetch is waiting ahead of them.</summary>
internal sealed class KafkaCluster : IDisposable
{
    private static readonly TimeSpan RequestTimeout = TimeSpan.FromSeconds(3);
    private readonly KafkaClients _clients;
    private readonly IProducer<byte[]?, byte[]?> _connection;
    private readonly IAdminClient _admin;

    /// <summary>Waits for a broker to answer.</summary>
    /// <exception cref="IOException">None did in time.</exception>
    public KafkaCluster(KafkaClients clients, CancellationToken cancel)
    {
        (_clients, _connection) = (clients, clients.NewProducer(compression: "none"));
        _admin = new DependentAdminClientBuilder(_connection.Handle).Build();
        try
        {
            clients.Ask(_admin.GetMetadata, $"cannot reach Kafka at {clients.Settings.Brokers}", cancel);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <exception cref="IOException">The topic does not exist, may not be read, or no broker answers.</exception>
    public int CountPartitions(string topic, CancellationToken cancel) => _clients.Ask(
        wait => _admin.GetMetadata(topic, wait).Topics[0] is var found && found.Error.IsError
            ? throw new KafkaException(found.Error)
            : found.Partitions.Count,
        $"cannot use topic '{topic}' at {_clients.Settings.Brokers}",
        cancel);

    /// <summary>The first or the next offset of each partition, in the order given.</summary>
    /// <exception cref="KafkaException">A partition's leader did not answer.</exception>
    public long[] ListOffsets(string topic, int[] partitions, OffsetSpec which)
    {
        Dictionary<int, long> offsets = _admin.ListOffsetsAsync(
                partitions.Select(
                    partition => new TopicPartitionOffsetSpec { TopicPartition = new(topic, partition), OffsetSpec = which }),
                new() { RequestTimeout = RequestTimeout, IsolationLevel = IsolationLevel.ReadCommitted })
            .GetAwaiter().GetResult().ResultInfos.Select(info => info.TopicPartitionOffsetError)
            .ToDictionary(found => found.Partition.Value, found => found.Error.IsError
                ? throw new KafkaException(found.Error)
                : found.Offset.Value);
        return [.. partitions.Select(partition => offsets[partition])];
    }

    /// <summary>Returns why a missing topic could not be made, or null.</summary>
    public string? CreateIfMissing(TopicSpecification topic, CancellationToken cancel)
    {
        // Asking for the topic by name could make the broker create it with its own defaults.
        if (_clients.Ask(_admin.GetMetadata, "cannot list Kafka's topics", cancel)
            .Topics.Exists(known => known.Topic == topic.Name))
            return null;
        try
        {
            _admin.CreateTopicsAsync([topic], new() { RequestTimeout = RequestTimeout }).GetAwaiter().GetResult();
            return null;
        }
        catch (KafkaException e)
        {
            return e is CreateTopicsException { Results: [{ Error.Code: ErrorCode.TopicAlreadyExists }] } ? null : e.Message;
        }
    }

    public void Dispose()
    {
        _admin.Dispose();
        _connection.Dispose();
    }
}
