using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Configuration;

namespace FlowGuard.Kafka;

/// <summary>Questions to the brokers, on connections of their own, where no fetch is waiting ahead of them.</summary>
internal sealed class KafkaCluster : IDisposable
{
    private const int ControllerRestMilliseconds = 30_000;
    private static readonly TimeSpan RequestTimeout = TimeSpan.FromSeconds(3), ControllerTimeout = TimeSpan.FromSeconds(1);
    private readonly IProducer<byte[]?, byte[]?> _connection;
    private readonly IAdminClient _admin;
    private long _askControllerAt;

    /// <summary>Waits for a broker to answer.</summary>
    /// <exception cref="IOException">None did in time.</exception>
    public KafkaCluster(KafkaClients clients, CancellationToken cancel)
    {
        Clients = clients;
        _connection = clients.NewProducer(compression: "none", createsTopics: false);
        _admin = new DependentAdminClientBuilder(_connection.Handle).Build();
        try
        {
            clients.Ask(_admin.GetMetadata, $"cannot reach Kafka at {clients.Settings.Brokers}", cancel);
        }
        catch (IOException e) when (clients.LikelyCause() is { } cause)
        {
            Dispose();
            throw new IOException($"{e.Message}; {cause}", e);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public KafkaClients Clients { get; }

    public KafkaSettings Settings => Clients.Settings;

    /// <summary>Makes sure that a topic is there and that this client may use it so.</summary>
    /// <param name="topic">Its name.</param>
    /// <param name="use">What it is needed for.</param>
    /// <param name="cancel">Ends the wait.</param>
    /// <param name="create">Whether brokers that create a topic on its first use may do so now.</param>
    /// <exception cref="IOException">It is missing or denied, or no broker answers.</exception>
    public TopicInfo Require(string topic, TopicUse use, CancellationToken cancel, bool create = true)
    {
        string failure = $"cannot use topic '{topic}' at {Settings.Brokers}";
        if (create && IsMissing(topic))
        {
            using IProducer<byte[]?, byte[]?> producer = Clients.NewProducer(compression: "none");
            using IAdminClient creating = new DependentAdminClientBuilder(producer.Handle).Build();
            Clients.Ask(wait => CountPartitions(creating, topic, wait), failure, cancel);
        }

        int partitions = Clients.Ask(wait => CountPartitions(_admin, topic, wait), failure, cancel);
        var found = TopicInfo.Of(partitions, use == TopicUse.None ? null : AskController(topic));
        return (use & ~found.Allowed) is not TopicUse.None and var denied
            ? throw new KafkaFailureException(
                $"{failure}: the brokers' access rules deny this client {denied}", ErrorCode.TopicAuthorizationFailed)
            : found;
    }

    /// <summary>Whether the brokers say that there is no such topic; false where they say nothing.</summary>
    public bool IsMissing(string topic)
    {
        try
        {
            CountPartitions(topic);
            return false;
        }
        catch (KafkaException e)
        {
            return e.Error.Code == ErrorCode.UnknownTopicOrPart;
        }
    }

    /// <exception cref="KafkaException">The topic is missing or denied, or no broker answers.</exception>
    public int CountPartitions(string topic) => CountPartitions(_admin, topic, RequestTimeout);

    /// <inheritdoc cref="CountPartitions(string)"/>
    public TopicInfo Describe(string topic) => TopicInfo.Of(CountPartitions(topic), AskController(topic));

    /// <summary>The value of a topic's setting; null where the brokers do not say.</summary>
    public async Task<string?> ReadSettingAsync(string topic, string name)
    {
        try
        {
            List<DescribeConfigsResult> results = await _admin.DescribeConfigsAsync(
                [new ConfigResource { Type = ResourceType.Topic, Name = topic }], new() { RequestTimeout = RequestTimeout });
            return results[0].Entries.GetValueOrDefault(name)?.Value;
        }
        catch (KafkaException)
        {
            return null;
        }
    }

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
    /// <param name="topic">What it is to be.</param>
    /// <param name="optional">A setting to do without, where the brokers refuse the topic with it.</param>
    public string? CreateIfMissing(TopicSpecification topic, string? optional = null)
    {
        if (!IsMissing(topic.Name))
            return null;
        try
        {
            _admin.CreateTopicsAsync([topic], new() { RequestTimeout = RequestTimeout }).GetAwaiter().GetResult();
            return null;
        }
        catch (KafkaException e)
        {
            return e is not CreateTopicsException { Results: [{ Error: var error }] } ? e.Message
                : error.Code == ErrorCode.TopicAlreadyExists ? null
                : !error.IsLocalError && optional is not null && topic.Configs.Remove(optional) ? CreateIfMissing(topic)
                : e.Message;
        }
    }

    /// <exception cref="IOException">The alerts or the dead-letter topic cannot be written.</exception>
    public void RequireOutputTopics(CancellationToken cancel)
    {
        foreach (string? topic in (ReadOnlySpan<string?>)[Settings.AlertsTopic, Settings.DeadLetterTopic])
        {
            if (topic is not null)
                Require(topic, TopicUse.Write, cancel);
        }
    }

    public void Dispose()
    {
        _admin.Dispose();
        _connection.Dispose();
    }

    private static int CountPartitions(IAdminClient admin, string topic, TimeSpan wait) =>
        admin.GetMetadata(topic, wait).Topics[0] is var found && found.Error.IsError
            ? throw new KafkaException(found.Error)
            : found.Partitions.Count;

    // The client asks only the controller for ids and access. A cluster serves flows without one, so nothing may depend on it.
    private TopicDescription? AskController(string topic)
    {
        if (Environment.TickCount64 < Volatile.Read(ref _askControllerAt))
            return null;
        try
        {
            return _admin.DescribeTopicsAsync(
                    TopicCollection.OfTopicNames([topic]),
                    new() { RequestTimeout = ControllerTimeout, IncludeAuthorizedOperations = true })
                .GetAwaiter().GetResult().TopicDescriptions[0];
        }
        catch (KafkaException e)
        {
            if (e is not DescribeTopicsException)
                Volatile.Write(ref _askControllerAt, Environment.TickCount64 + ControllerRestMilliseconds);
            return null;
        }
    }
}
