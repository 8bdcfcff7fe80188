using System.Runtime.ExceptionServices;
using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Checkpoints;
using FlowGuard.Kafka;
using FlowGuard.Service;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// The partitions that this worker has from one rebalance to the next, with the thread that decodes and detects and the one that
/// asks the brokers for offsets. Only <see cref="Queues"/> is shared with the consuming thread while those run.
/// </summary>
internal sealed class Assignment : IDisposable
{
    private const string Brokers = "brokers";
    private const long QueuedBytes = 96 << 20, LeastQueuedBytes = 1 << 20;
    private static readonly TimeSpan SurveyEvery = TimeSpan.FromMilliseconds(500), IdleWait = TimeSpan.FromMilliseconds(50);

    private readonly ServiceContext _service;
    private readonly IConsumer<Ignore, int> _consumer;
    private readonly TopicStream[] _streams;
    private readonly AutoResetEvent _arrived = new(false);
    private readonly CancellationTokenSource _stop = new();
    private readonly Thread _detecting, _surveying;
    private volatile ExceptionDispatchInfo? _failure;
    private volatile bool _busy, _atEnd;

    /// <summary>Loads the partitions' checkpoints.</summary>
    /// <exception cref="IOException">Kafka or the store did not answer.</exception>
    public Assignment(ServiceContext service, IConsumer<Ignore, int> consumer, int[] partitions, DeadLetters deadLetters,
        CancellationToken cancel)
    {
        (_service, _consumer) = (service, consumer);
        KafkaSettings kafka = service.Settings.Kafka;
        long capacity = Math.Max(LeastQueuedBytes, QueuedBytes / partitions.Length);
        Queues = partitions.ToDictionary(partition => partition, partition => new PartitionQueue(partition, capacity));
        string name = string.Concat(
            $"{kafka.Group}.{kafka.FlowsTopic}".Select(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '-' ? c : '_'));
        Dictionary<string, int[]> streams = kafka.Mode == StreamMode.Merged
            ? new() { [name] = partitions }
            : partitions.ToDictionary(partition => $"{name}.p{partition}", partition => new[] { partition });
        List<StoredCheckpoint> stored = service.Store.Read(streams.Keys, cancel);
        TopicPartition[] named = [.. partitions.Select(partition => new TopicPartition(kafka.FlowsTopic, partition))];
        Dictionary<int, long> committed = Ask(wait => consumer.Committed(named, wait).ConvertAll(next => next.Offset.Value));
        Dictionary<int, long> first = Ask(_ => service.Cluster.ListOffsets(kafka.FlowsTopic, partitions, OffsetSpec.Earliest()));
        Dictionary<int, long> ends = Ask(_ => service.Cluster.ListOffsets(kafka.FlowsTopic, partitions, OffsetSpec.Latest()));
        _streams = [.. streams.Select(stream => new TopicStream(
            service,
            Array.ConvertAll(stream.Value, partition => Queues[partition]),
            new CheckpointSeries(service, stream.Key, stored),
            deadLetters,
            Array.ConvertAll(stream.Value, partition => ends[partition])))];
        foreach (TopicStream stream in _streams)
            stream.Seek(committed, first);
        StartingOffsets = [.. _streams.SelectMany(stream => stream.Offsets())];
        (_detecting, _surveying) = (Start("detect", Detect), Start("survey", Survey));

        Dictionary<int, long> Ask(Func<TimeSpan, IEnumerable<long>> request) =>
            partitions.Zip(service.Kafka.Ask(request, $"cannot get the offsets of topic '{kafka.FlowsTopic}'", cancel))
                .ToDictionary();
    }

    public Dictionary<int, PartitionQueue> Queues { get; }

    public List<TopicPartitionOffset> StartingOffsets { get; }

    /// <summary>Whether detection is working through the queues, and not waiting for a partition or an output.</summary>
    public bool IsBusy => _busy;

    public bool IsAtEnd => _atEnd;

    public void Wake() => _arrived.Set();

    public void ThrowIfFailed() => _failure?.Throw();

    /// <summary>Checkpoints, delivers and commits, so that the next owner repeats nothing.</summary>
    public void Drain(CancellationToken patience)
    {
        Stop();
        ThrowIfFailed();
        foreach (TopicStream stream in _streams)
            stream.Stream.Drain(patience);
        _surveying.Join();
        if (!_service.Status.Has(Brokers))
            Commit();
    }

    public void Dispose()
    {
        Stop();
        _surveying.Join();
        foreach (TopicStream stream in _streams)
            stream.Stream.Abandon();
        _service.Status.Report(Brokers, null);
        _arrived.Dispose();
        _stop.Dispose();
    }

    // The surveying thread may be waiting for a broker, and a checkpoint must not wait with it.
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
        foreach (TopicStream stream in _streams)
            stream.Stream.Start();
        while (!_stop.IsCancellationRequested)
        {
            _busy = true;
            bool progressed = false;
            foreach (TopicStream stream in _streams)
                progressed |= stream.Pump(WallClock.Now);
            _atEnd = Array.TrueForAll(_streams, stream => stream.IsAtEnd);
            if (progressed)
                continue;
            _busy = false;
            _arrived.WaitOne(IdleWait);
        }
    }

    private void Survey()
    {
        while (!_stop.Token.WaitHandle.WaitOne(SurveyEvery))
        {
            string? problem = null;
            foreach (TopicStream stream in _streams.TakeWhile(_ => !_stop.IsCancellationRequested))
            {
                try
                {
                    stream.Survey();
                }
                catch (KafkaException e)
                {
                    problem = _service.Kafka.Failure("Event time stands still until Kafka answers", e.Error).Message;
                }
            }

            if (_service.Status.Report(Brokers, problem))
                _service.Log.InputProblem(problem ?? "Kafka answers again");
            if (problem is null)
                Commit();
        }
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
            _service.Log.NotCommitted(e.Error.Reason);
        }
    }
}
