using Confluent.Kafka;
using FlowGuard.Feeds.Topic;
using FlowGuard.Kafka;

namespace FlowGuard.Feeds.Sharded;

/// <summary>
/// Sorts a shard's partition into a queue for each router, so that the shard can merge them by event time. Routers work through a
/// backlog at different speeds. The batches of one that is too far ahead are passed over, and a second consumer fetches them
/// when their time has come, so memory stays bounded and no router waits for another.
/// </summary>
internal sealed class BatchQueues(KafkaClients clients, string topic, PartitionQueue partition, InternalMessages messages)
    : IDisposable
{
    // For all routers together: some 200,000 flows.
    private const int ByteLimit = 8 << 20;
    private const int FetchMilliseconds = 50;

    // More than any topic has, so that a foreign message cannot ask for unbounded memory.
    private const int SourceLimit = 1 << 16;

    private readonly List<Source> _sources = [];
    private IConsumer<Ignore, byte[]>? _second;
    private long _secondNext;

    public long Bytes => _sources.Sum(source => source.Bytes);

    /// <summary>How many batches the second consumer has fetched.</summary>
    public long Refetched { get; private set; }

    public int Count => _sources.Count;

    /// <summary>All of a router's batches before this offset have been taken.</summary>
    public long NextOffset(int source) =>
        At(source).Waiting.TryPeek(out (long Offset, byte[]) first) ? first.Offset : At(source).Next;

    public bool HasQueued(int source) => At(source).Waiting.Count > 0;

    /// <summary>Makes a router's queue start at an offset, as a checkpoint has it.</summary>
    public void StartAt(int source, long offset) => At(source).Next = Math.Max(offset, partition.Next);

    public (long Offset, byte[] Message) Take(int source)
    {
        (long, byte[] Message) batch = _sources[source].Waiting.Dequeue();
        _sources[source].Bytes -= batch.Message.Length;
        return batch;
    }

    /// <summary>Sorts what has arrived, as long as nothing needs to be passed over.</summary>
    public void Fill()
    {
        while (!_sources.Exists(source => IsFull(source) && source.Next >= partition.Next) && SortNext())
            continue;
        if (_sources.TrueForAll(source => source.Next >= partition.Next))
            Dispose();
    }

    /// <summary>Reads on until a router has a batch queued, and returns false where none has arrived yet.</summary>
    public bool Find(int source)
    {
        if (!HasQueued(source) && At(source).Next < partition.Next)
            FetchAgain(At(source));
        while (!HasQueued(source) && At(source).Next >= partition.Next && SortNext())
            continue;
        return HasQueued(source);
    }

    public void Dispose()
    {
        _second?.Dispose();
        _second = null;
    }

    private Source At(int source)
    {
        while (_sources.Count <= source)
            _sources.Add(new Source { Next = partition.Next });
        return _sources[source];
    }

    private bool IsFull(Source source) => source.Bytes >= ByteLimit / _sources.Count;

    private bool SortNext()
    {
        long from = partition.Next;
        if (!partition.TryTake(out ReadOnlySpan<byte> message, out _))
        {
            Offer(from, partition.Next, source: -1, []);
            return false;
        }

        int source = FlowBatch.SourceOf(message);
        if (source is < 0 or >= SourceLimit)
            messages.Skip(partition.Next - 1);
        while (source < SourceLimit && _sources.Count <= source)
            _sources.Add(new Source { Next = from });
        Offer(from, partition.Next, source, message);
        return true;
    }

    private void FetchAgain(Source wanted)
    {
        if (_second is null || _secondNext != wanted.Next)
        {
            _second ??= clients.NewConsumer<Ignore, byte[]>();
            _second.Assign(new TopicPartitionOffset(topic, partition.Partition, _secondNext = wanted.Next));
        }

        try
        {
            while (!IsFull(wanted) && wanted.Next < partition.Next && _second.Consume(FetchMilliseconds) is { } found)
            {
                long next = found.Offset.Value + (found.IsPartitionEOF ? 0 : 1);
                ReadOnlySpan<byte> message = found.Message?.Value;
                Offer(_secondNext, next, FlowBatch.SourceOf(message), message);
                _secondNext = next;
                Refetched += found.IsPartitionEOF ? 0 : 1;
            }
        }
        catch (ConsumeException)
        {
            // The group's consumer reads the same partition, and reports what is wrong with it.
        }
    }

    // A consumer has gone from one offset to another, and found at most one message, just before the second.
    private void Offer(long from, long to, int source, ReadOnlySpan<byte> message)
    {
        for (int i = 0; i < _sources.Count; i++)
        {
            Source each = _sources[i];
            if (each.Next < from || each.Next >= to || (i == source && IsFull(each)))
                continue;
            each.Next = to;
            if (i != source)
                continue;
            each.Waiting.Enqueue((to - 1, message.ToArray()));
            each.Bytes += message.Length;
        }
    }

    private sealed class Source
    {
        public Queue<(long Offset, byte[] Message)> Waiting { get; } = [];

        public long Bytes { get; set; }

        /// <summary>The first offset that has not been looked at for this router.</summary>
        public long Next { get; set; }
    }
}
