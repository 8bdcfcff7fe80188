using System.Buffers;
using System.Runtime.ExceptionServices;
using Confluent.Kafka;
using FlowGuard.Checkpoints;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// Consumes a stage's topic in its consumer group. This thread only copies messages to their partitions' queues.
/// </summary>
internal sealed class GroupMember(
    Stage stage, StageBarrier barrier, TopicReading reading, CheckpointSource checkpoints, Lifetime lifetime, Health health,
    ILogger log) : IDeserializer<int>, IDisposable
{
    private const int PollMilliseconds = 50;
    private const int LongestWaitMilliseconds = 1000;
    private const int AssignmentAttempts = 3;

    private readonly KafkaClients _kafka = reading.Cluster.Clients;
    private readonly ArrayBufferWriter<byte> _message = new();
    private Assignment? _assignment;
    private PeriodicCheck? _standby;
    private string? _lastError;
    private long _progressAt;

    // From a rebalance handler, which must return so that the rebalance ends and the consumer can close.
    private ExceptionDispatchInfo? _failure;

    // Among several stages, a worker may well have no share of one.
    private bool IsAtEnd => reading.StopAtEnd && (_assignment?.IsAtEnd ?? (_standby is not null && !barrier.IsAlone));

    /// <inheritdoc cref="IFeed.Run"/>
    public void Run(CancellationToken stop)
    {
        while (Consume(stop) is { } change)
            log.TopicChanged(stage.Topic, change);
    }

    /// <summary>Leaves the partitions that it has, without another checkpoint.</summary>
    public void Dispose()
    {
        _assignment?.Dispose();
        _assignment = null;
    }

    // Spares an array for each message.
    int IDeserializer<int>.Deserialize(ReadOnlySpan<byte> data, bool isNull, SerializationContext context)
    {
        _message.ResetWrittenCount();
        _message.Write(data);
        return data.Length;
    }

    // Merging needs every partition to be taken back at each rebalance, which the cooperative protocols do not do.
    private Dictionary<string, string> GroupProperties() => new()
    {
        ["group.id"] = stage.Group,
        ["group.protocol"] = "classic",
        ["partition.assignment.strategy"] = "range",
        ["dotnet.consumer.consume.result.fields"] = "timestamp",
    };

    // Returns how the topic has changed, or null when the service is to end. A new consumer has no stale metadata.
    private string? Consume(CancellationToken stop)
    {
        using IConsumer<Ignore, int> consumer = _kafka.NewConsumer<Ignore, int>(
            builder => builder
                .SetValueDeserializer(this)
                .SetPartitionsAssignedHandler((member, partitions) => Assign(member, partitions, stop))
                .SetPartitionsRevokedHandler((member, _) => Revoke(member))
                .SetPartitionsLostHandler((member, _) => Lose(member)),
            GroupProperties());
        consumer.Subscribe(stage.Topic);
        health.Report(stage.StatusName, "joining the consumer group");
        _progressAt = WallClock.Now;
        try
        {
            while (!stop.IsCancellationRequested && _assignment?.Change is null
                && !barrier.Arrive(stage, IsAtEnd, standsBy: _standby is not null))
            {
                Poll(consumer);
                Maintain(consumer);
                if (reading.StopAtEnd)
                    StopIfStalled();
            }

            string? change = stop.IsCancellationRequested ? null : _assignment?.Change;
            using CancellationTokenSource timeout =
                lifetime.DrainTimeout(atEnd: change is null && !stop.IsCancellationRequested, stop);
            _assignment?.Drain(timeout.Token);

            // Leaving the group can wait for ever for brokers that are down, and only a service that is stopping has a limit.
            if (change is null && barrier.Leave())
                lifetime.Stop();
            return change;
        }
        catch (Exception e) when (e is not OperationCanceledException)
        {
            lifetime.Stop(e);
            throw;
        }
        finally
        {
            Release(consumer);
            consumer.Close();
        }
    }

    private void StopIfStalled()
    {
        if (IsAtEnd || _assignment is { IsBusy: true } or { IsBlocked: true })
            _progressAt = WallClock.Now;

        // A rebalance may have to wait for a dead member's session to end, and more than once.
        long limit = EventTime.From(_kafka.Settings.ConnectTimeout + (3 * _kafka.SessionTimeout));
        if (WallClock.Now - _progressAt < limit)
            return;
        string cause = _assignment is not null ? _lastError ?? "the brokers have sent no message"
            : _standby is not null ? $"another worker of group '{stage.Group}' has the partitions"
            : _lastError ?? $"group '{stage.Group}' has assigned no partitions";
        lifetime.Stop(new IOException($"gave up on reaching the end of topic '{stage.Topic}' after {Words.Span(limit)} "
            + $"without progress: {cause}"));
    }

    private void Poll(IConsumer<Ignore, int> consumer)
    {
        try
        {
            for (long until = Environment.TickCount64 + PollMilliseconds; consumer.Consume(PollMilliseconds) is { } result;)
            {
                if (_assignment?.Queues.GetValueOrDefault(result.Partition.Value) is not { } queue)
                    continue;
                if (queue.HasPassed(result.Offset.Value))
                {
                    if (!result.IsPartitionEOF)
                        _assignment.Invalidate($"has gone back to offset {result.Offset.Value} in partition {queue.Partition}");
                    return;
                }

                if (_assignment.Change is not null)
                    return;
                if (result.IsPartitionEOF)
                    queue.AddEnd(result.Offset.Value);
                bool handedOver = result.IsPartitionEOF
                    ? queue.HandOver()
                    : queue.Add(result.Offset.Value, result.Message.Timestamp.UnixTimestampMs, _message.WrittenSpan);
                if (handedOver)
                {
                    _progressAt = WallClock.Now;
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
                _kafka.Failure($"cannot read topic '{stage.Topic}' as group '{stage.Group}'", e.Error);
            if (e.Error.IsFatal || KafkaFailureException.IsDenial(e.Error.Code))
                throw failure;
            if (failure.Message != _lastError)
                log.InputProblem(_lastError = failure.Message);
        }
    }

    private void Maintain(IConsumer<Ignore, int> consumer)
    {
        _failure?.Throw();
        if (_assignment is not { } assignment)
        {
            health.Heartbeat(stage.StatusName);
            return;
        }

        assignment.ThrowIfFailed();
        foreach (PartitionQueue queue in assignment.Queues.Values)
        {
            if (!queue.HandOver())
                continue;
            _progressAt = WallClock.Now;
            assignment.Wake();
        }

        long until = Environment.TickCount64 + LongestWaitMilliseconds;
        foreach (PartitionQueue queue in assignment.Queues.Values)
        {
            // Pausing throws away what was fetched ahead, so it is for when detection waits for something else.
            while (queue is { IsFull: true, IsPaused: false } && assignment.IsBusy && Environment.TickCount64 < until)
                Thread.Sleep(1);
            if (queue is { IsFull: true, IsPaused: false })
            {
                SetPaused(consumer, queue, paused: true);
            }
            else if (queue is { IsHalfEmpty: true, IsPaused: true })
            {
                SetPaused(consumer, queue, paused: false);
                FetchAtOnce(consumer, queue);
            }
        }
    }

    // librdkafka's thread for a broker notices a resumed partition only within a second, but is woken by a seek. In that second
    // the other brokers' partitions would fill and be paused in their turn, and a backlog would take twice as long.
    private void FetchAtOnce(IConsumer<Ignore, int> consumer, PartitionQueue queue)
    {
        try
        {
            consumer.Seek(new TopicPartitionOffset(stage.Topic, queue.Partition, queue.Expected));
        }
        catch (KafkaException e) when (!e.Error.IsFatal)
        {
            // It is refused during a rebalance. The partition goes on from the same offset without it.
        }
    }

    private void SetPaused(IConsumer<Ignore, int> consumer, PartitionQueue queue, bool paused)
    {
        TopicPartition[] partition = [new(stage.Topic, queue.Partition)];
        if (paused)
            consumer.Pause(partition);
        else
            consumer.Resume(partition);
        queue.IsPaused = paused;
    }

    private List<TopicPartitionOffset> Assign(IConsumer<Ignore, int> consumer, List<TopicPartition> given, CancellationToken stop)
    {
        int[] partitions = [.. given.Select(partition => partition.Partition.Value).Order()];
        if (partitions.Length == 0 || (stage.IsMerged && partitions[0] != 0))
        {
            log.StandingBy(stage.Topic);
            health.Report(stage.StatusName, "checking that this standby could take over");
            _standby ??= new PeriodicCheck(
                "standby", new StandbyCheck(stage, reading.Cluster, checkpoints.Store, health, log).Run, lifetime);
            return [];
        }

        EndStandby();
        for (int attempt = 1; !stop.IsCancellationRequested; attempt++)
        {
            try
            {
                _assignment = new Assignment(stage, consumer, partitions, reading, checkpoints, health, log, stop);
                _progressAt = WallClock.Now;
                partitions = [.. _assignment.Queues.Keys];
                log.Assigned(partitions, stage.Topic);
                health.Report(stage.StatusName, null);
                return _assignment.FetchFrom;
            }
            catch (OperationCanceledException)
            {
                break;
            }
            catch (IOException e) when (attempt < AssignmentAttempts && e is not KafkaFailureException { IsDenied: true })
            {
                health.Report(stage.StatusName, e.Message);
                log.InputProblem($"Cannot start on the partitions yet: {e.Message}");
                stop.WaitHandle.WaitOne(LongestWaitMilliseconds);
            }
            catch (Exception e)
            {
                // Leaving the group lets a worker that can use the partitions have them.
                _failure = ExceptionDispatchInfo.Capture(e);
                break;
            }
        }

        return [];
    }

    private void EndStandby()
    {
        _standby?.Dispose();
        _standby = null;
    }

    private void Revoke(IConsumer<Ignore, int> consumer)
    {
        try
        {
            using CancellationTokenSource timeout = lifetime.DrainTimeout(atEnd: false, default);
            _assignment?.Drain(timeout.Token);
        }
        catch (IOException e)
        {
            log.InputProblem($"The partitions' next owner starts from an earlier checkpoint: {e.Message}");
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
            log.PartitionsLost();
        Release(consumer);
    }

    private void Release(IConsumer<Ignore, int> consumer)
    {
        barrier.Arrive(stage, isIdle: false);
        EndStandby();

        // A pause would outlast the assignment.
        foreach (PartitionQueue queue in _assignment?.Queues.Values.Where(queue => queue.IsPaused) ?? [])
            SetPaused(consumer, queue, paused: false);
        Dispose();
        health.Report(stage.StatusName, "waiting for the consumer group");
    }
}
