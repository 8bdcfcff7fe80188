using System.IO.Hashing;
using System.Text;
using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Kafka;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Checkpoints;

/// <summary>
/// Checkpoints in a compacted topic, in chunks keyed <c>stream/slot/index</c>, so that compaction keeps just the two slots.
/// A write that stops half-way leaves a slot whose checksum fails.
/// </summary>
internal sealed class TopicStore : ICheckpointStore
{
    /// <summary>Half of what a broker takes by default.</summary>
    public const int ChunkSize = 512 * 1024;

    private static readonly TimeSpan WriteTimeout = TimeSpan.FromSeconds(20);
    private readonly KafkaClients _clients;
    private readonly KafkaCluster _cluster;
    private readonly KafkaWriter _writer;
    private readonly string _topic;
    private readonly Task _policyCheck;
    private readonly Lock _writing = new();
    private int _partitions = 1;

    public TopicStore(KafkaClients clients, KafkaCluster cluster, ILogger log, CancellationToken cancel)
    {
        (_clients, _cluster, _topic) = (clients, cluster, clients.Settings.StateTopic!);

        // Small segments, since the newest one is never compacted and a worker that takes over reads it all.
        // Some hosted services, such as Google's, choose the size themselves and refuse the setting.
        var wanted = new TopicSpecification
        {
            Name = _topic,
            NumPartitions = 1,
            ReplicationFactor = -1,
            Configs = new() { ["cleanup.policy"] = "compact", ["segment.bytes"] = $"{64 << 20}" },
        };
        if (cluster.CreateIfMissing(wanted, optional: "segment.bytes") is { } failure)
            log.StateTopicNotCreated(_topic, failure);
        Check(cancel);
        _writer = new KafkaWriter(clients, _topic);
        _policyCheck = CheckPolicyAsync(log);
    }

    /// <summary>What is wrong with a state topic's cleanup.policy; null where nothing is.</summary>
    public static string? PolicyRisk(string policy) => policy.Split(',', StringSplitOptions.TrimEntries) switch
    {
        var parts when !parts.Contains("compact") =>
            "it keeps every checkpoint, which slows each start, until retention deletes them, the last one too",
        var parts when parts.Contains("delete") => "retention deletes the last checkpoint of a service that is stopped for long",
        _ => null,
    };

    public void Check(CancellationToken cancel) =>
        _partitions = _cluster.Require(_topic, TopicUse.Read | TopicUse.Write, cancel).Partitions;

    public List<StoredCheckpoint> Read(IReadOnlyCollection<string> streams, CancellationToken cancel)
    {
        Check(cancel);
        Dictionary<(string Stream, string Place), SortedList<int, byte[]>> slots = [];
        foreach (ConsumeResult<string, byte[]> chunk in ReadTopic(cancel))
        {
            if (chunk.Message.Key?.Split('/') is not [string stream, string slot, string number]
                || !streams.Contains(stream) || !int.TryParse(number, out int index))
            {
                continue;
            }

            (string, string) key = (stream, $"topic {_topic}, partition {chunk.Partition.Value}, keys {stream}/{slot}/*");
            slots.TryAdd(key, []);
            if (chunk.Message.Value is { } content)
                slots[key][index] = content;
            else
                slots[key].Remove(index);
        }

        return [.. slots.Where(slot => slot.Value.ContainsKey(0))
            .Select(slot => new StoredCheckpoint(slot.Key.Stream, slot.Key.Place, Join(slot.Value.Values)))];
    }

    public void Write(string stream, int slot, ReadOnlyMemory<byte> content)
    {
        using Lock.Scope turn = _writing.EnterScope();
        using var timeout = new CancellationTokenSource(WriteTimeout);
        int partition = (int)(XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(stream)) % _partitions);
        try
        {
            // The first chunk goes last: without it a slot does not exist, so a stream's first checkpoint is whole or absent.
            for (int index = (content.Length - 1) / ChunkSize; index >= 0; index--)
            {
                ReadOnlyMemory<byte> rest = content[(index * ChunkSize)..];
                byte[] key = Encoding.UTF8.GetBytes($"{stream}/{slot}/{index}");
                byte[] value = rest[..Math.Min(ChunkSize, rest.Length)].ToArray();
                _writer.Write(partition, new() { Key = key, Value = value }, timeout.Token);
                if (index <= 1)
                    _writer.Flush(timeout.Token);
            }
        }
        catch (OperationCanceledException)
        {
            throw _clients.Failure($"cannot write a checkpoint to topic '{_topic}'", new Error(ErrorCode.Local_TimedOut));
        }
    }

    public void Dispose()
    {
        Task.WaitAny([_policyCheck], TimeSpan.FromSeconds(1));
        _writer.Dispose();
    }

    // Nothing waits for the answer, which some brokers do not give and some access rules withhold.
    private async Task CheckPolicyAsync(ILogger log)
    {
        if (await _cluster.ReadSettingAsync(_topic, "cleanup.policy") is not { } policy)
            log.StateTopicPolicyUnknown(_topic);
        else if (PolicyRisk(policy) is { } risk)
            log.StateTopicNotCompacted(_topic, policy, risk);
    }

    private static byte[] Join(IList<byte[]> chunks)
    {
        var whole = new MemoryStream(chunks.Sum(chunk => chunk.Length));
        foreach (byte[] chunk in chunks)
            whole.Write(chunk);
        return whole.GetBuffer();
    }

    private IEnumerable<ConsumeResult<string, byte[]>> ReadTopic(CancellationToken cancel)
    {
        using IConsumer<string, byte[]> consumer = _clients.NewConsumer<string, byte[]>();
        HashSet<int> unread = [.. Enumerable.Range(0, _partitions)];
        consumer.Assign(unread.Select(partition => new TopicPartitionOffset(_topic, partition, Offset.Beginning)));
        while (unread.Count > 0)
        {
            ConsumeResult<string, byte[]> result = _clients.Next(consumer, _topic, cancel);
            if (result.IsPartitionEOF)
                unread.Remove(result.Partition);
            else
                yield return result;
        }
    }
}
