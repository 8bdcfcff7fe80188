using System.Runtime.ExceptionServices;
using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Checkpoints;
using FlowGuard.Kafka;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// The partitions that this worker has from one rebalance to the next, with the thread that decodes and detects and the one that
/// polls the brokers. Only <see cref="Queues"/> is shared with the consuming thread while those run.
/// </summary>
internal sealed class Assignment : IDisposable
{
    private const long LeastQueuedBytes = 1 << 20;
    private static readonly TimeSpan PollEvery = TimeSpan.FromMilliseconds(500), IdleWait = TimeSpan.FromMilliseconds(50);

    private readonly KafkaCluster _cluster;
    private readonly bool _stopAtEnd;
    private readonly Health _health;
    private readonly ILogger _log;
    private readonly Stage _stage;
    private readonly IConsumer<Ignore, int> _consumer;
    private readonly TopicInfo _topic;
    private readonly TopicReader[] _streams;
    private readonly AutoResetEvent _arrived = new(false);
    private readonly CancellationTokenSource _stop = new();
    private readonly Thread _detecting, _polling;
    private volatile ExceptionDispatchInfo? _failure;
    private string _topicId;
    private volatile string? _change;
    private volatile bool _busy, _blocked, _atEnd, _offsetsAreStale;

    /// <summary>Loads the checkpoints of the partitions given or, where they are merged, of all that the topic has.</summary>
    /// <exception cref="IOException">Kafka or the store did not answer.</exception>
    public Assignment(
        Stage stage, IConsumer<Ignore, int> consumer, int[] partitions, TopicReading reading, CheckpointSource checkpoints,
        Health health, ILogger log, CancellationToken cancel)
    {
        _cluster = reading.Cluster;
        _stopAtEnd = reading.StopAtEnd;
        _health = health;
        _log = log;
        _stage = stage;
        _consumer = consumer;
        _topic = _cluster.Require(_stage.Topic, TopicUse.Read, cancel, create: false);
        _topicId = _topic.Id;
        if (stage.IsMerged)
            partitions = [.. Enumerable.Range(0, _topic.Partitions)];
        long capacity = Math.Max(LeastQueuedBytes, stage.QueuedBytes / partitions.Length);
        Queues = partitions.ToDictionary(partition => partition, partition => new PartitionQueue(partition, capacity));
        Dictionary<string, int[]> streams = stage.Streams(partitions);
        List<StoredCheckpoint> stored = checkpoints.Store.Read(streams.Keys, cancel);
        StartingOffsets start = AskForOffsets(partitions, cancel);
        _streams = [.. streams.Select(stream => stage.Open(new StreamStart(
            stage,
            reading,
            Array.ConvertAll(stream.Value, partition => Queues[partition]),
            checkpoints.Open(stream.Key, stored),
            start,
            cancel)))];
        FetchFrom = [.. Queues.Values.Select(queue => new TopicPartitionOffset(_stage.Topic, queue.Partition, queue.Next))];
        _detecting = Start("detect", Detect);
        _polling = Start("poll brokers", PollBrokers);
    }

    public Dictionary<int, PartitionQueue> Queues { get; }

    public List<TopicPartitionOffset> FetchFrom { get; }

    /// <summary>Whether detection is working through the queues, and not waiting for a partition or an output.</summary>
    public bool IsBusy => _busy;

    /// <summary>Whether a stream has stopped reading until an output takes its alerts.</summary>
    public bool IsBlocked => _blocked;

    public bool IsAtEnd => _atEnd;

    /// <summary>How the topic has changed, so that the partitions must be assigned anew. Nothing is read from then on.</summary>
    public string? Change => _change;

    private string Brokers => _stage.StatusName == Health.Input ? "brokers" : $"brokers of the {_stage.StatusName}";

    public void Wake() => _arrived.Set();

    public void ThrowIfFailed() => _failure?.Throw();

    /// <summary>The topic is no longer the log that the offsets belong to.</summary>
    public void Invalidate(string change)
    {
        _offsetsAreStale = true;
        _change ??= change;
    }

    /// <summary>Checkpoints, delivers and commits, so that the next owner repeats nothing.</summary>
    public void Drain(CancellationToken timeout)
    {
        Stop();
        ThrowIfFailed();
        foreach (TopicReader stream in _streams)
            stream.Stream.Drain(timeout);
        _polling.Join();
        if (!_health.Has(Brokers) && !_offsetsAreStale)
            AskBrokers(() => Array.ForEach(_streams, stream => stream.CountExpired()));
    }

    public void Dispose()
    {
        Stop();
        _polling.Join();
        foreach (TopicReader stream in _streams)
            stream.Dispose();
        _health.Report(Brokers, null);
        _arrived.Dispose();
        _stop.Dispose();
    }

    private StartingOffsets AskForOffsets(int[] partitions, CancellationToken cancel)
    {
        string topic = _stage.Topic;
        TopicPartition[] named = [.. partitions.Select(partition => new TopicPartition(topic, partition))];
        return new StartingOffsets(
            _topic,
            Committed: Ask(wait => _consumer.Committed(named, wait).ConvertAll(next => next.Offset.Value)),
            First: Ask(_ => _cluster.ListOffsets(topic, partitions, OffsetSpec.Earliest())),
            Ends: Ask(_ => _cluster.ListOffsets(topic, partitions, OffsetSpec.Latest())));

        Dictionary<int, long> Ask(Func<TimeSpan, IEnumerable<long>> request) =>
            partitions.Zip(_cluster.Clients.Ask(request, $"cannot get the offsets of topic '{topic}'", cancel)).ToDictionary();
    }

    // The polling thread may be waiting for a broker, and a checkpoint must not wait with it.
    private void Stop()
    {
        _stop.Cancel();
        _detecting.Join();
    }

    private Thread Start(string name, Action work)
    {
        var thread = new Thread(() =>
        {
            try
            {
                work();
            }
            catch (Exception e)
            {
                _failure = ExceptionDispatchInfo.Capture(e);
            }
        })
        { Name = name, IsBackground = true };
        thread.Start();
        return thread;
    }

    private void Detect()
    {
        _busy = true;
        foreach (TopicReader stream in _streams)
            stream.Stream.Start();
        while (!_stop.IsCancellationRequested && _change is null)
        {
            _busy = true;
            bool progressed = false;
            foreach (TopicReader stream in _streams)
                progressed |= stream.ReadQueued(WallClock.Now);
            _atEnd = Array.TrueForAll(_streams, stream => stream.IsAtEnd);
            _blocked = Array.Exists(_streams, stream => stream.Stream.IsBlocked);
            if (progressed)
                continue;
            _busy = false;
            _arrived.WaitOne(IdleWait);
        }
    }

    private void PollBrokers()
    {
        while (!_stop.Token.WaitHandle.WaitOne(PollEvery) && _change is null)
            AskBrokers(PollTopic);
    }

    // A partition that is not assigned yet would go unread while event time moved on without its flows.
    private void PollTopic()
    {
        TopicInfo topic = _cluster.Describe(_stage.Topic);
        _topicId = _topicId == "" ? topic.Id : _topicId;
        if (topic.Replaces(_topicId))
            Invalidate("has been deleted and made again");
        else if (topic.Partitions > _topic.Partitions && !_stopAtEnd)
            _change ??= $"now has {topic.Partitions} partitions";

        // One partition without a leader must not stop the streams of the others.
        KafkaException? failure = null;
        foreach (TopicReader stream in _streams.TakeWhile(_ => !_stop.IsCancellationRequested && _change is null))
        {
            try
            {
                stream.PollOffsets();
            }
            catch (KafkaException e)
            {
                failure = e;
            }
        }

        if (failure is not null)
            throw failure;
    }

    // Reports whether the brokers answer, and commits if they do.
    private void AskBrokers(Action request)
    {
        string? problem = null;
        try
        {
            request();
        }
        catch (KafkaException e)
        {
            problem = _cluster.Clients.Failure("Event time stands still until Kafka answers", e.Error).Message;
        }

        if (_health.Report(Brokers, problem))
            _log.InputProblem(problem ?? "Kafka answers again");
        if (problem is null && !_offsetsAreStale)
            Commit();
    }

    // The group's offsets serve lag monitors and a worker without the checkpoint, so a failure here loses nothing.
    private void Commit()
    {
        try
        {
            if (_streams.SelectMany(stream => stream.TakeUncommitted()).ToList() is [_, ..] offsets)
                _consumer.Commit(offsets);
        }
        catch (KafkaException e)
        {
            _log.NotCommitted(e.Error.Reason);
        }
    }
}
