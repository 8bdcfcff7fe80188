using System.Text;
using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Kafka;

namespace FlowGuard.Incidents;

/// <summary>
/// Records in the first partition of a compacted topic, keyed <c>group/name</c>. It is not the state topic itself, since every
/// worker follows it, and would then fetch all the others' checkpoints.
/// </summary>
/// <param name="cluster">The brokers.</param>
/// <param name="warn">Given by the service, which also makes the topic where it is missing.</param>
internal sealed class TopicRecords(KafkaCluster cluster, Action<string>? warn) : IRecordStore
{
    private static readonly TimeSpan WriteTimeout = TimeSpan.FromSeconds(20);

    private readonly string _topic = $"{cluster.Settings.StateTopic}.incidents", _prefix = $"{cluster.Settings.Group}/";

    // The offsets of the writes that have yet to come back. What comes before one under its key would undo it for a moment.
    private readonly Dictionary<string, long> _written = [];
    private IConsumer<string, byte[]>? _consumer;
    private KafkaWriter? _writer;
    private Task? _policyCheck;
    private bool _isOpen;

    public string PlaceOf(string key) => $"topic {_topic}, key {_prefix}{key}";

    public List<StoredRecord> ReadChanges(CancellationToken cancel)
    {
        Open(cancel);
        Dictionary<string, byte[]?> changes = [];
        bool isFirst = _consumer is null;
        try
        {
            _consumer ??= cluster.Clients.NewConsumer<string, byte[]>();
            if (isFirst)
                _consumer.Assign(new TopicPartitionOffset(_topic, 0, Offset.Beginning));
            while ((isFirst ? cluster.Clients.Next(_consumer, _topic, cancel) : _consumer.Consume(0)) is { } next)
            {
                isFirst &= !next.IsPartitionEOF;
                if (next.Message?.Key is not { } key || !key.StartsWith(_prefix, StringComparison.Ordinal)
                    || next.Offset.Value < _written.GetValueOrDefault(key))
                    continue;
                _written.Remove(key);
                changes[key[_prefix.Length..]] = next.Message.Value;
            }
        }
        catch (Exception e) when (e is KafkaException or IOException)
        {
            _consumer?.Dispose();
            _consumer = null;
            throw e is KafkaException failed ? cluster.Clients.Failure($"cannot read topic '{_topic}'", failed.Error) : e;
        }

        return [.. changes.Select(change => new StoredRecord(change.Key, change.Value))];
    }

    public void Write(IReadOnlyList<StoredRecord> records, CancellationToken cancel)
    {
        Open(cancel);
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        timeout.CancelAfter(WriteTimeout);
        _writer ??= new KafkaWriter(cluster.Clients, _topic);
        try
        {
            foreach ((string key, byte[]? content) in records)
                _writer.Write(0, new() { Key = Encoding.UTF8.GetBytes(_prefix + key), Value = content }, timeout.Token);
            _writer.Flush(timeout.Token);

            // A verdict is written alone.
            if (records is [var only])
                _written[_prefix + only.Key] = _writer.LastOffset;
        }
        catch (OperationCanceledException)
        {
            throw cluster.Clients.Failure($"cannot write to topic '{_topic}'", new Error(ErrorCode.Local_TimedOut));
        }
    }

    public void Dispose()
    {
        Task.WaitAny([_policyCheck ?? Task.CompletedTask], TimeSpan.FromSeconds(1));
        _consumer?.Dispose();
        _writer?.Dispose();
    }

    private void Open(CancellationToken cancel)
    {
        if (_isOpen)
            return;
        if (warn is not null)
        {
            cluster.CreateIfMissing(new TopicSpecification
            {
                Name = _topic,
                NumPartitions = 1,
                ReplicationFactor = -1,
                Configs = new() { ["cleanup.policy"] = "compact", ["segment.bytes"] = $"{16 << 20}" },
            });
        }
        else if (cluster.IsMissing(_topic))
        {
            throw new IOException($"there is no topic '{_topic}'; give the --state-topic of a service that has run");
        }

        cluster.Require(_topic, TopicUse.Read, cancel, create: warn is not null);
        _isOpen = true;
        _policyCheck = warn is null ? null : CheckPolicyAsync(warn);
    }

    private async Task CheckPolicyAsync(Action<string> tell)
    {
        if (await cluster.ReadSettingAsync(_topic, "cleanup.policy") is { } policy and not "compact")
            tell($"Topic {_topic} has cleanup.policy={policy}, so retention deletes incidents and verdicts; set it to compact");
    }
}
