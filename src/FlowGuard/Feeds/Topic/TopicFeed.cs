using System.Buffers;
using System.Runtime.ExceptionServices;
using Confluent.Kafka;
using FlowGuard.Kafka;
using FlowGuard.Service;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// Consumes the flows topic in the consumer group. This thread only copies messages to their partitions' queues.
/// </summary>
internal sealed class TopicFeed(ServiceContext service) : IFeed, IDeserializer<int>
{
    private const int PollMilliseconds = 50;
    private const int LongestWaitMilliseconds = 1000;

    private readonly KafkaSettings _kafka = service.Settings.Kafka;
    private readonly DeadLetters _deadLetters = new(service);
    private readonly ArrayBufferWriter<byte> _message = new();
    private Assignment? _assignment;
    private string? _lastError;

    // From a rebalance handler, which must return so that the rebalance ends and the consumer can close.
    private ExceptionDispatchInfo? _failure;

    public string Description => $"topic {_kafka.FlowsTopic} at {_kafka.Brokers}";

    public void Run(CancellationToken stop)
    {
        if (service.StopAtEnd)
            service.Cluster.CountPartitions(_kafka.FlowsTopic, stop);
        using IConsumer<Ignore, int> consumer = service.Kafka.NewConsumer<Ignore, int>(
            builder => builder
                .SetValueDeserializer(this)
                .SetPartitionsAssignedHandler((member, partitions) => Assign(member, partitions, stop))
                .SetPartitionsRevokedHandler((member, _) => Revoke(member))
                .SetPartitionsLostHandler((member, _) => Lose(member)),
            GroupProperties());
        consumer.Subscribe(_kafka.FlowsTopic);
        service.Status.Report(ServiceStatus.Input, "joining the consumer group");
        try
        {
            while (!stop.IsCancellationRequested && _assignment is not { IsAtEnd: true })
            {
                Poll(consumer);
                Tend(consumer);
            }

            using CancellationTokenSource patience = service.DrainPatience(atEnd: !stop.IsCancellationRequested, stop);
            _assignment?.Drain(patience.Token);
        }
        finally
        {
            Release(consumer);
            consumer.Close();
        }
    }

    public void Dispose() => _deadLetters.Dispose();

    // Spares an array for each message.
    int IDeserializer<int>.Deserialize(ReadOnlySpan<byte> data, bool isNull, SerializationContext context)
    {
        _message.ResetWrittenCount();
        _message.Write(data);
        return data.Length;
    }

    // Merging needs every partition to be taken back at each rebalance, which the cooperative protocols do not do.
    private static Dictionary<string, string> GroupProperties() => new()
    {
        ["group.protocol"] = "classic",
        ["partition.assignment.strategy"] = "range",
        ["dotnet.consumer.consume.result.fields"] = "timestamp",
    };

    private void Poll(IConsumer<Ignore, int> consumer)
    {
        try
        {
            for (long until = Environment.TickCount64 + PollMilliseconds; consumer.Consume(PollMilliseconds) is { } result;)
            {
                if (_assignment?.Queues.GetValueOrDefault(result.Partition.Value) is not { } queue)
                    continue;
                if (result.IsPartitionEOF)
                    queue.AddEnd(result.Offset.Value);
                bool handedOver = result.IsPartitionEOF
                    ? queue.HandOver()
                    : queue.Add(result.Offset.Value, result.Message.Timestamp.UnixTimestampMs, _message.WrittenSpan);
                if (handedOver)
                {
                    _assignment.Wake();
                    if (queue.IsFull)
                        return;
                }

                if (Environment.TickCount64 >= until)
                    return;
            }
        }
        catch (ConsumeException e)
        {
            IOException failure =
                service.Kafka.Failure($"cannot read topic '{_kafka.FlowsTopic}' as group '{_kafka.Group}'", e.Error);
            if (e.Error.IsFatal || e.Error.Code is ErrorCode.TopicAuthorizationFailed or ErrorCode.GroupAuthorizationFailed)
                throw failure;
            if (failure.Message != _lastError)
                service.Log.InputProblem(_lastError = failure.Message);
        }
    }

    private void Tend(IConsumer<Ignore, int> consumer)
    {
        _failure?.Throw();
        if (_assignment is not { } assignment)
        {
            service.Status.Beat();
            return;
        }

        assignment.ThrowIfFailed();
        foreach (PartitionQueue queue in assignment.Queues.Values)
        {
            if (queue.HandOver())
                assignment.Wake();
        }

        long until = Environment.TickCount64 + LongestWaitMilliseconds;
        foreach (PartitionQueue queue in assignment.Queues.Values)
        {
            // Pausing throws away what was fetched ahead, so it is for when detection waits for something else.
            while (queue is { IsFull: true, IsPaused: false } && assignment.IsBusy && Environment.TickCount64 < until)
                Thread.Sleep(1);
            if (queue.IsPaused ? queue.IsHalfEmpty : queue.IsFull)
                SetPaused(consumer, queue, !queue.IsPaused);
        }
    }

    private void SetPaused(IConsumer<Ignore, int> consumer, PartitionQueue queue, bool paused)
    {
        TopicPartition[] partition = [new(_kafka.FlowsTopic, queue.Partition)];
        if (paused)
            consumer.Pause(partition);
        else
            consumer.Resume(partition);
        queue.IsPaused = paused;
    }

    private List<TopicPartitionOffset> Assign(IConsumer<Ignore, int> consumer, List<TopicPartition> given, CancellationToken stop)
    {
        int[] partitions = [.. given.Select(partition => partition.Partition.Value).Order()];
        if (partitions.Length == 0 || (_kafka.Mode == StreamMode.Merged && partitions[0] != 0))
        {
            service.Log.StandingBy();
            service.Status.Report(ServiceStatus.Input, null);
            return [];
        }

        while (!stop.IsCancellationRequested)
        {
            try
            {
                if (_kafka.Mode == StreamMode.Merged)
                    partitions = [.. Enumerable.Range(0, service.Cluster.CountPartitions(_kafka.FlowsTopic, stop))];
                _assignment = new Assignment(service, consumer, partitions, _deadLetters, stop);
                service.Log.Assigned(partitions);
                service.Status.Report(ServiceStatus.Input, null);
                return _assignment.StartingOffsets;
            }
            catch (Exception e) when (e is IOException or OperationCanceledException)
            {
                if (e is IOException)
                    service.Log.InputProblem($"Cannot start on the partitions yet: {e.Message}");
                stop.WaitHandle.WaitOne(LongestWaitMilliseconds);
            }
            catch (Exception e)
            {
                _failure = ExceptionDispatchInfo.Capture(e);
                break;
            }
        }

        return [];
    }

    private void Revoke(IConsumer<Ignore, int> consumer)
    {
        try
        {
            using CancellationTokenSource patience = service.DrainPatience(atEnd: false, default);
            _assignment?.Drain(patience.Token);
        }
        catch (IOException e)
        {
            service.Log.InputProblem($"The partitions' next owner starts from an earlier checkpoint: {e.Message}");
        }
        catch (Exception e)
        {
            _failure = ExceptionDispatchInfo.Capture(e);
        }

        Release(consumer);
    }

    // Another worker may have the partitions already, so nothing more is saved, sent or committed.
    private void Lose(IConsumer<Ignore, int> consumer)
    {
        if (_assignment is not null)
            service.Log.PartitionsLost();
        Release(consumer);
    }

    private void Release(IConsumer<Ignore, int> consumer)
    {
        // A pause would outlast the assignment.
        foreach (PartitionQueue queue in _assignment?.Queues.Values.Where(queue => queue.IsPaused) ?? [])
            SetPaused(consumer, queue, paused: false);
        _assignment?.Dispose();
        _assignment = null;
        service.Status.Report(ServiceStatus.Input, "waiting for the consumer group");
    }
}
