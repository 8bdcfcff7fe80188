using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Detection.Findings;
using FlowGuard.Kafka;
using FlowGuard.Streams;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>Takes the messages of some partitions for one stream, and knows how far it has come in them.</summary>
internal abstract class TopicReader : IDisposable
{
    // Between two looks at the other streams, the checkpoints and the signals.
    protected const int RecordsPerTurn = 20_000;

    private readonly string _topic;
    private TopicPartitionOffset[]? _saving, _uncommitted;

    protected TopicReader(StreamStart start, ILogger log)
    {
        Cluster = start.Reading.Cluster;
        StopAtEnd = start.Reading.StopAtEnd;
        Logger = log;
        Queues = start.Queues;
        _topic = start.Stage.Topic;
        Offsets = new TopicPosition(Cluster, _topic, Queues, start.Offsets, log);
        Ends = start.Reading.FollowEnds(Array.ConvertAll(Queues, queue => start.Offsets.Ends[queue.Partition]));
    }

    public abstract IStream Stream { get; }

    /// <summary>Whether everything has been read that the flows topic held at the start, where the service stops there.</summary>
    public bool IsAtEnd { get; protected set; }

    public virtual long Position => Queues.Sum(queue => queue.Next);

    public long Lag => Ends.Current.Latest.Zip(Queues, (end, queue) => Math.Max(0, end - queue.Next)).Sum();

    protected KafkaCluster Cluster { get; }

    protected bool StopAtEnd { get; }

    protected ILogger Logger { get; }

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
        long[] ends = Cluster.ListOffsets(_topic, [.. Queues.Select(queue => queue.Partition)], OffsetSpec.Latest());
        if (!StopAtEnd)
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
