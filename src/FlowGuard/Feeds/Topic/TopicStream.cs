using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Checkpoints;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Messages;
using FlowGuard.Kafka;
using FlowGuard.Service;
using FlowGuard.Streams;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// A stream whose lanes are partitions: all of a topic's, or one. It decodes from whichever is furthest behind in event time.
/// </summary>
internal sealed class TopicStream : IStreamSource
{
    // Between two looks at the other streams, the checkpoints and the signals.
    private const int MessagesPerTurn = 20_000;

    private readonly ServiceContext _service;
    private readonly DeadLetters _deadLetters;
    private readonly MessageDecoder _decoder;
    private readonly Lane[] _lanes;
    private TopicPartitionOffset[]? _saving, _uncommitted;
    private string? _savedBrokers;
    private long _messages, _unreadable, _expired;

    public TopicStream(
        ServiceContext service, PartitionQueue[] queues, CheckpointSeries checkpoints, DeadLetters deadLetters, long[] ends)
    {
        (_service, Queues, _deadLetters) = (service, queues, deadLetters);
        _decoder = new MessageDecoder(service.Settings.Input);
        Ends = new PartitionEnds(
            ends, WallClock.Now, service.StopAtEnd ? 0 : EventTime.From(service.Settings.Service.PartitionWait));
        int? partition = service.Settings.Kafka.Mode == StreamMode.PerPartition ? queues[0].Partition : null;
        Stream = new FlowStream(service, this, checkpoints, partition, FeedTiming.Continuous);
        _lanes = [.. queues.Select((_, index) => Stream.Clock.LaneAt(index))];
    }

    public PartitionQueue[] Queues { get; }

    public PartitionEnds Ends { get; }

    public FlowStream Stream { get; }

    /// <summary>Whether everything has been read that the partitions held at the start, where the service stops there.</summary>
    public bool IsAtEnd { get; private set; }

    public long Position => Queues.Sum(queue => queue.Next);

    public long Lag => Ends.Current.Latest.Zip(Queues, (end, queue) => Math.Max(0, end - queue.Next)).Sum();

    /// <summary>
    /// Settles where each partition starts: at the checkpoint's offset, else the group's, else its first message.
    /// </summary>
    public void Seek(IReadOnlyDictionary<int, long> committed, IReadOnlyDictionary<int, long> first)
    {
        // Other brokers that do not know the group are another cluster, where the saved offsets mean nothing.
        if (_savedBrokers is not null && _savedBrokers != _service.Settings.Kafka.Brokers
            && Queues.All(queue => committed[queue.Partition] < 0))
        {
            _service.Log.InputProblem(
                $"The checkpoint is from another cluster, {_savedBrokers}; its baseline is kept, and its offsets are not");
            Array.ForEach(Queues, queue => queue.Next = -1);
        }

        foreach ((PartitionQueue queue, long end) in Queues.Zip(Ends.Current.Latest))
        {
            long earliest = first[queue.Partition];
            if (queue.Next < 0 && committed[queue.Partition] > earliest)
                _service.Log.CheckpointMissing(queue.Partition, queue.Next = committed[queue.Partition]);
            if (queue.Next >= earliest && queue.Next <= end)
                continue;
            if (queue.Next >= 0)
            {
                _service.Log.OffsetGone(queue.Partition, queue.Next, earliest);
                _expired += Math.Max(0, earliest - queue.Next);
            }

            queue.Next = earliest;
        }
    }

    /// <exception cref="KafkaException">A broker did not answer.</exception>
    public void Survey()
    {
        long askedAt = WallClock.Now;
        long[] ends = _service.Cluster.ListOffsets(
            _service.Settings.Kafka.FlowsTopic, [.. Queues.Select(queue => queue.Partition)], OffsetSpec.Latest());
        if (!_service.StopAtEnd)
            Ends.Add(ends, askedAt, WallClock.Now);
    }

    /// <summary>Takes one turn at the queued messages, and says whether there were any that could be taken.</summary>
    public bool Pump(long now)
    {
        PartitionEnds.Survey ends = Ends.Current;
        long until = _messages + MessagesPerTurn, before = Position;
        while (_messages < until && !Stream.IsBlocked)
        {
            Describe(ends);
            int index = Stream.Clock.Advance(now);
            if (index < 0 || Queues[index].IsEmpty)
            {
                if (index < 0)
                    Idle(ends, now);
                break;
            }

            ReadStep(_lanes[index], Queues[index], _service.StopAtEnd ? ends.Latest[index] : long.MaxValue, until);
        }

        Stream.Tend(now);
        return Position != before;
    }

    /// <summary>The offsets of the latest checkpoint, once.</summary>
    public TopicPartitionOffset[] TakeUncommitted() => Interlocked.Exchange(ref _uncommitted, null) ?? [];

    public TopicPartitionOffset[] Offsets() =>
        [.. Queues.Select(queue => new TopicPartitionOffset(_service.Settings.Kafka.FlowsTopic, queue.Partition, queue.Next))];

    public void Save(BinaryWriter writer)
    {
        _deadLetters.Flush();
        writer.Write(_service.Settings.Kafka.Brokers!);
        writer.WriteList(_saving = Offsets(), next => writer.Write(next.Offset.Value));
    }

    public void Load(BinaryReader reader)
    {
        _savedBrokers = reader.ReadString();
        foreach ((long next, PartitionQueue queue) in reader.ReadList(reader.ReadInt64).Zip(Queues))
            queue.Next = next;
    }

    public void Saved() => Volatile.Write(ref _uncommitted, _saving);

    public void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "messages", _messages));
        readings.Add(new(ReadingKind.Count, "messages_unreadable", _unreadable));
        readings.Add(new(ReadingKind.Count, "durations_repaired", _decoder.Repaired));
        readings.Add(new(ReadingKind.Count, "messages_expired", _expired));
        readings.Add(new(ReadingKind.Table, "queued_bytes", Queues.Sum(queue => queue.Bytes)));
        readings.Add(new(ReadingKind.Table, "paused_partitions", Queues.Count(queue => queue.IsPaused), High: Queues.Length));
        _deadLetters.Read(readings);
    }

    private void Describe(PartitionEnds.Survey ends)
    {
        for (int i = 0; i < _lanes.Length; i++)
        {
            _lanes[i].HasMore = Queues[i].Next < ends.Latest[i] || (!_service.StopAtEnd && !Queues[i].IsEmpty);
            _lanes[i].IsSettled = _service.StopAtEnd || _lanes.Length == 1 || Queues[i].Next <= ends.Settled[i];
        }
    }

    private void Idle(PartitionEnds.Survey ends, long now)
    {
        if (_service.StopAtEnd)
            IsAtEnd = IsAtEnd || Stream.Clock.Conclude(now);
        else if (ends.IsFresh(now))
            Stream.Clock.Wait(now);
        else
            Stream.Clock.Suspend(now);
    }

    // Reads until the lane enters another step, when another lane may be the one furthest behind.
    private void ReadStep(Lane lane, PartitionQueue queue, long end, long until)
    {
        long stepEnd = lane.Time - (lane.Time % Stream.StepLength) + Stream.StepLength;
        while (lane.Time < stepEnd && !lane.HasGoneBack && queue.Next < end && _messages < until
            && queue.TryTake(out ReadOnlySpan<byte> message, out long milliseconds))
        {
            _messages++;
            lane.Add(_decoder.Decode(message, milliseconds * EventTime.Millisecond, out string? problem));
            if (problem is null)
                continue;
            _unreadable++;
            _deadLetters.Add(queue.Partition, queue.Next - 1, message, problem);
        }
    }
}
