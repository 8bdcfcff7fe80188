using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Service;
using FlowGuard.Streams;

namespace FlowGuard.Feeds.Topic;

/// <summary>Takes the messages of some partitions for one stream, and knows how far it has come in them.</summary>
internal abstract class TopicReader : IDisposable
{
    // Between two looks at the other streams, the checkpoints and the signals.
    protected const int RecordsPerTurn = 20_000;

    private readonly string _topic;
    private TopicPartitionOffset[]? _saving, _uncommitted;

    protected TopicReader(ServiceContext service, StreamStart start)
    {
        Service = service;
        Queues = start.Queues;
        _topic = start.Stage.Topic;
        Offsets = new TopicPosition(service, _topic, Queues, start.Offsets);
        Ends = new EndOffsets(
            Array.ConvertAll(Queues, queue => start.Offsets.Ends[queue.Partition]),
            WallClock.Now,
            service.StopAtEnd ? 0 : EventTime.From(service.Settings.Service.PartitionWait));
    }

    public abstract IStream Stream { get; }

    /// <summary>Whether everything has been read that the flows topic held at the start, where the service stops there.</summary>
    public bool IsAtEnd { get; protected set; }

    public virtual long Position => Queues.Sum(queue => queue.Next);

    public long Lag => Ends.Current.Latest.Zip(Queues, (end, queue) => Math.Max(0, end - queue.Next)).Sum();

    protected ServiceContext Service { get; }

    protected PartitionQueue[] Queues { get; }

    protected TopicPosition Offsets { get; }

    protected EndOffsets Ends { get; }

    /// <summary>Takes one turn at the queued messages, and says whether there were any that could be taken.</summary>
    public abstract bool ReadQueued(long now);

    /// <summary>Asks where the partitions end, and whether messages were lost. It is for a thread that may wait.</summary>
    /// <exception cref="KafkaException">A broker did not answer.</exception>
    public void PollOffsets()
    {
        long askedAt = WallClock.Now;
        long[] ends = Service.Cluster.ListOffsets(_topic, [.. Queues.Select(queue => queue.Partition)], OffsetSpec.Latest());
        if (!Service.StopAtEnd)
            Ends.Add(ends, askedAt, WallClock.Now);
        CountExpired();
    }

    /// <inheritdoc cref="TopicPosition.CountExpired"/>
    public void CountExpired() => Offsets.CountExpired();

    /// <summary>The offsets of the latest checkpoint, once.</summary>
    public TopicPartitionOffset[] TakeUncommitted() => Interlocked.Exchange(ref _uncommitted, null) ?? [];

    public void Save(BinaryWriter writer) => _saving = Offsets.Save(writer);

    public void Load(BinaryReader reader) => Offsets.Load(reader);

    public virtual void Saved() => Volatile.Write(ref _uncommitted, _saving);

    public virtual void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "messages_expired", Offsets.Expired));
        readings.Add(new(ReadingKind.Table, "queued_bytes", Queues.Sum(queue => queue.Bytes)));
        readings.Add(new(ReadingKind.Table, "paused_partitions", Queues.Count(queue => queue.IsPaused), High: Queues.Length));
    }

    /// <summary>The stream leaves this process.</summary>
    public virtual void Dispose() => Stream.Abandon();
}
