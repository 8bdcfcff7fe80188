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
using FlowGuard.Streams.Exporters;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// A stream of all of a topic's partitions, or of one. It decodes from whichever is furthest behind in event time.
/// </summary>
internal sealed class TopicStream : IStreamSource
{
    // Between two looks at the other streams, the checkpoints and the signals.
    private const int MessagesPerTurn = 20_000;

    private readonly ServiceContext _service;
    private readonly PartitionQueue[] _queues;
    private readonly DeadLetters _deadLetters;
    private readonly MessageDecoder _decoder;
    private readonly TopicPosition _position;
    private readonly EndOffsets _ends;
    private readonly PartitionClock[] _clocks;
    private readonly ExporterName[] _partitionNames;
    private TopicPartitionOffset[]? _saving, _uncommitted;
    private long _messages, _reread, _unreadable, _openFlowsLost;
    private bool _restoring = true;

    public TopicStream(ServiceContext service, PartitionQueue[] queues, CheckpointSeries checkpoints, DeadLetters deadLetters,
        StartingOffsets start, CancellationToken cancel)
    {
        _service = service;
        _queues = queues;
        _deadLetters = deadLetters;
        _decoder = new MessageDecoder(service.Settings.Input);
        _position = new TopicPosition(service, queues, start);
        _partitionNames = Array.ConvertAll(queues, queue => ExporterName.Labelled($"partition {queue.Partition}"));
        _ends = new EndOffsets(
            Array.ConvertAll(queues, queue => start.Ends[queue.Partition]),
            WallClock.Now,
            service.StopAtEnd ? 0 : EventTime.From(service.Settings.Service.PartitionWait));
        Exporters = new ExporterMonitor(service, inEventTime: true);
        int? partition = service.Settings.Kafka.Mode == StreamMode.PerPartition ? queues[0].Partition : null;
        Stream = new FlowStream(service, this, checkpoints, partition, FeedTiming.Continuous);
        _clocks = [.. queues.Select((_, index) => Stream.Clock.PartitionAt(index))];
        _position.Seek(Array.ConvertAll(_clocks, clock => clock.Log ??= new RereadLog(Stream.Clock.Steps)), cancel);
    }

    public FlowStream Stream { get; }

    public ExporterMonitor Exporters { get; }

    /// <summary>Whether everything has been read that the partitions held at the start, where the service stops there.</summary>
    public bool IsAtEnd { get; private set; }

    public long Position => _queues.Sum(queue => queue.Next);

    public long Lag => _ends.Current.Latest.Zip(_queues, (end, queue) => Math.Max(0, end - queue.Next)).Sum();

    /// <summary>Asks where the partitions end, and whether messages were lost. It is for a thread that may wait.</summary>
    /// <exception cref="KafkaException">A broker did not answer.</exception>
    public void PollOffsets()
    {
        long askedAt = WallClock.Now;
        long[] ends = _service.Cluster.ListOffsets(
            _service.Settings.Kafka.FlowsTopic, [.. _queues.Select(queue => queue.Partition)], OffsetSpec.Latest());
        if (!_service.StopAtEnd)
            _ends.Add(ends, askedAt, WallClock.Now);
        CountExpired();
    }

    /// <inheritdoc cref="TopicPosition.CountExpired"/>
    public void CountExpired() => _position.CountExpired();

    /// <summary>Takes one turn at the queued messages, and says whether there were any that could be taken.</summary>
    public bool ReadQueued(long now)
    {
        long before = Position;
        if (_restoring)
            RestoreOpenSteps();
        EndOffsets.Snapshot ends = _ends.Current;
        for (long until = _messages + MessagesPerTurn; !_restoring && _messages < until && !Stream.IsBlocked;)
        {
            Describe(ends);
            int index = Stream.Clock.Advance(now);
            Stream.CheckExporters(now);
            if (index < 0)
                Idle(ends, now);
            if (index < 0 || _queues[index].IsEmpty)
                break;
            ReadStep(index, _service.StopAtEnd ? ends.Latest[index] : long.MaxValue, until);
        }

        Stream.Maintain(now);
        return Position != before;
    }

    /// <summary>The offsets of the latest checkpoint, once.</summary>
    public TopicPartitionOffset[] TakeUncommitted() => Interlocked.Exchange(ref _uncommitted, null) ?? [];

    public void Save(BinaryWriter writer) => _saving = _position.Save(writer);

    public void Load(BinaryReader reader) => _position.Load(reader);

    public void SaveSections(BinaryWriter writer)
    {
        Sections.Write(writer, "topic identity", 1, _position.SaveIdentity);
        Sections.Write(writer, "decoder", 1, _decoder.Save);
        if (Stream.Clock.Steps.LeavesOutFlows)
            Sections.Write(writer, "reread logs", 1, to => to.WriteList(_clocks, clock => clock.Log!.Save(to)));
    }

    public void LoadSections(Sections sections, StreamClock clock)
    {
        sections.Load("topic identity", _position.LoadIdentity);
        sections.Load("decoder", _decoder.Load);
        sections.Load("reread logs", reader =>
        {
            for (int i = 0, count = reader.ReadInt32(); i < count; i++)
                (clock.PartitionAt(i).Log = new RereadLog(clock.Steps)).Load(reader);
        });
    }

    public void BeforeStoring() => _deadLetters.WaitForCopies();

    public void Saved()
    {
        _deadLetters.ReportFailure();
        Volatile.Write(ref _uncommitted, _saving);
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "messages", _messages));
        readings.Add(new(ReadingKind.Count, "messages_reread", _reread));
        readings.Add(new(ReadingKind.Count, "messages_unreadable", _unreadable));
        readings.Add(new(ReadingKind.Count, "durations_repaired", _decoder.Repaired));
        readings.Add(new(ReadingKind.Count, "messages_expired", _position.Expired));
        readings.Add(new(ReadingKind.Count, "open_step_flows_lost", _openFlowsLost));
        readings.Add(new(ReadingKind.Table, "queued_bytes", _queues.Sum(queue => queue.Bytes)));
        readings.Add(new(ReadingKind.Table, "paused_partitions", _queues.Count(queue => queue.IsPaused), High: _queues.Length));
        _deadLetters.Read(readings);
    }

    // Event time stands still until the flows that the checkpoint left out are back in their steps.
    private void RestoreOpenSteps()
    {
        _restoring = false;
        for (int i = 0; i < _queues.Length; i++)
        {
            for (int left = MessagesPerTurn; left > 0 && _position.WasTaken(i, _queues[i].Next) && ReadMessage(i);)
                left--;
            _restoring |= _position.WasTaken(i, _queues[i].Next);
        }

        if (!_restoring && (_openFlowsLost = Stream.Clock.Steps.EndRestoring()) > 0)
            _service.Log.OpenFlowsLost(_openFlowsLost);
    }

    private void Describe(EndOffsets.Snapshot ends)
    {
        for (int i = 0; i < _clocks.Length; i++)
        {
            _clocks[i].HasMore = _queues[i].Next < ends.Latest[i] || (!_service.StopAtEnd && !_queues[i].IsEmpty);
            _clocks[i].IsSettled = _service.StopAtEnd || _clocks.Length == 1 || _queues[i].Next <= ends.Settled[i];
        }
    }

    private void Idle(EndOffsets.Snapshot ends, long now)
    {
        if (_service.StopAtEnd)
            IsAtEnd = IsAtEnd || Stream.Clock.EndOfInput(now);
        else if (ends.IsFresh(now))
            Stream.Clock.Wait(now);
        else
            Stream.Clock.Suspend(now);
    }

    // Reads until the partition enters another step, when another may be the one furthest behind.
    private void ReadStep(int index, long end, long until)
    {
        PartitionClock clock = _clocks[index];
        long stepLength = Stream.Clock.Steps.StepLength, stepEnd = clock.Time - (clock.Time % stepLength) + stepLength;
        while (clock.Time < stepEnd && !clock.HasGoneBack && _queues[index].Next < end && _messages < until && ReadMessage(index))
            continue;
    }

    private bool ReadMessage(int index)
    {
        PartitionQueue queue = _queues[index];
        if (!queue.TryTake(out ReadOnlySpan<byte> message, out long milliseconds))
            return false;
        long offset = queue.Next - 1, timestamp = milliseconds * EventTime.Millisecond;
        bool again = _position.WasTaken(index, offset);
        _decoder.SkipsReports = again;
        ReadOnlySpan<Flow> exported = _decoder.Decode(message, timestamp, out string? problem);
        MessageOrigin origin = exported.IsEmpty ? default : MessageOrigin.Of(message);
        ReadOnlySpan<Flow> flows = Exporters.Correct(exported, origin.Received);
        PartitionClock clock = _clocks[index];
        if (again)
        {
            _reread++;
            clock.Log!.Restore(offset, flows);
            return true;
        }

        _messages++;
        _position.Mark(index, MessageMark.Of(offset, message, milliseconds));
        if (origin.Exporter is { } exporter)
            Exporters.Note(new ExporterName(exporter), exported, origin.Received > 0 ? origin.Received : timestamp);
        else
            Exporters.NoteUnattributed(_partitionNames[index], exported, timestamp);
        clock.Log!.BeginMessage(offset);
        clock.Add(flows, rereadable: !_decoder.HadReports);
        if (problem is not null)
        {
            _unreadable++;
            _deadLetters.Add(queue.Partition, offset, message, problem);
        }

        return true;
    }
}
