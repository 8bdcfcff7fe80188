using FlowGuard.Checkpoints;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Feeds.Topic;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Streams;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Sharded;

/// <summary>The first stage: decodes one partition of the flows topic, and sends its flows to their shards in batches.</summary>
internal sealed class Router : TopicReader, IStream, ICheckpointed
{
    // Well under the wait that shows a partition to be idle, so that it adds nothing to an alert's delay.
    private const long FlushEvery = EventTime.Second / 4;

    private readonly SharedSettings _settings;
    private readonly TopicStatus _status;
    private readonly Health _health;
    private readonly GaplessWriter _writer;
    private readonly DeadLetters _deadLetters;
    private readonly ExporterMonitor _exporters;
    private readonly FlowMessages _messages;
    private readonly CheckpointSeries _checkpoints;
    private readonly CheckpointCycle _cycle;
    private readonly ShardBuffers _buffers;
    private readonly PartitionQueue _queue;
    private readonly string _label, _topicId;
    private long _series, _flows, _names, _flushed = -1, _saved = -1, _flushedAt;
    private object? _settingsSent;

    public Router(
        StreamStart start, ReadOptions options, ExporterMonitor exporters, DeadLetters deadLetters, GaplessWriter writer,
        SharedSettings settings, TopicStatus status, Health health, ILogger log)
        : base(start, log)
    {
        _settings = settings;
        _status = status;
        _health = health;
        _writer = writer;
        _deadLetters = deadLetters;
        _queue = Queues[0];
        _label = $"router {_queue.Partition}";
        _topicId = start.Offsets.Topic.Id;
        _exporters = exporters;
        InputMonitor monitor = health.Inputs.Watch(FlowMessages.Kind, $"topic {start.Stage.Topic}, partition {_queue.Partition}");
        _messages = new FlowMessages(options, deadLetters, _exporters, monitor, log);
        _checkpoints = start.Checkpoints;
        _cycle = new CheckpointCycle(_checkpoints, _label, this, health, log);
        _buffers = new ShardBuffers(writer.Partitions);
        if (_checkpoints.Latest is { } saved)
            Load(saved);
        if (Offsets.Seek([null], start.Cancel) is [true])
            return;
        _series = WallClock.Now;
        _buffers = new ShardBuffers(writer.Partitions);
    }

    public override IStream Stream => this;

    public bool IsBlocked => false;

    public bool HasChanged => _saved != _queue.Next;

    public void Start() => _cycle.Start();

    // It reads on past the end at which the service stops: a worker that started later may wait for more.
    public override bool ReadQueued(long now)
    {
        long before = _queue.Next;
        for (long until = _messages.Count + RecordsPerTurn; _messages.Count < until && !_writer.IsFull && Route();)
            continue;
        bool reachedEnd = StopAtEnd && !IsAtEnd && Lag == 0;
        if (reachedEnd || now - _flushedAt >= FlushEvery)
        {
            FlushIfNew();
            _flushedAt = now;
            Report();
        }

        IsAtEnd |= reachedEnd;
        _writer.ThrowIfFailed();
        _cycle.Maintain(now, urgent: false);
        _health.Heartbeat(Health.Input);
        return _queue.Next != before;
    }

    public void Drain(CancellationToken timeout)
    {
        _cycle.SaveNow(timeout);
        Logger.StreamStopped(_label, _flows, events: 0);
    }

    public void Abandon()
    {
        _cycle.Abandon();
        _status.Routers.TryRemove(_queue.Partition, out _);
    }

    public Checkpoint TakeCheckpoint()
    {
        // Nothing is sent before the first checkpoint, which makes the series known to whoever takes over.
        if (_flushed >= 0 || _flows + _names > 0)
            FlushIfNew();
        var stream = new MemoryStream();
        var writer = new BinaryWriter(stream);
        Save(writer);
        ShardCount.Save(writer, _writer.Partitions);
        Sections.Write(writer, "topic identity", 1, Offsets.SaveIdentity);
        Sections.Write(writer, "decoder", 1, _messages.Decoder.Save);
        Sections.Write(writer, "series", 1, to => to.Write(_series));
        Sections.Write(writer, "buffers", 1, _buffers.Save);
        Sections.Write(writer, "macs", 1, _buffers.Macs.Save);
        _saved = _queue.Next;
        return new Checkpoint(Model: 0, stream, Engine: new());
    }

    public void BeforeStoring()
    {
        _deadLetters.WaitForCopies();
        _writer.WaitForDelivery();
    }

    public void CheckpointEnded(bool stored)
    {
        _deadLetters.ReportFailure();
        if (stored)
            Saved();
        else
            _saved = -1;
    }

    public override void Dispose()
    {
        _messages.Dispose();
        base.Dispose();
    }

    private void Load(Checkpoint saved)
    {
        using var reader = new BinaryReader(saved.Stream);
        Load(reader);
        Sections sections = Sections.Read(reader);
        ShardCount.Check(sections, _writer.Partitions, Cluster.Settings);
        sections.Load("topic identity", Offsets.LoadIdentity);
        sections.Load("decoder", _messages.Decoder.Load);
        sections.Load("series", from => _series = from.ReadInt64());
        sections.Load("buffers", _buffers.Load);
        sections.Load("macs", _buffers.Macs.Load);
        Logger.Resumed(_label, _checkpoints.Place);
    }

    private bool Route()
    {
        if (!_queue.TryTake(out ReadOnlySpan<byte> message, out long milliseconds))
            return false;
        long offset = _queue.Next - 1;
        Offsets.Mark(0, MessageMark.Of(offset, message, milliseconds));
        foreach (ref readonly Flow flow in _messages.Decode(_queue, message, milliseconds))
        {
            (flow.IsName ? ref _names : ref _flows)++;
            _buffers.Add(flow);
            if (_buffers.IsFull)
                Flush(nextOffset: offset);
        }

        return true;
    }

    private void FlushIfNew()
    {
        if (_flushed != _queue.Next || _settingsSent != _settings.Version)
            Flush(_queue.Next);
    }

    // Every shard gets a batch, if only an empty one, since each must know how far the partition has been read.
    private void Flush(long nextOffset)
    {
        _settingsSent = _settings.Version;
        WorkerStamp stamp = _settings.Stamp();
        _buffers.Flush((shard, flows, count, total) =>
        {
            var end = new RoutePosition(_series, _topicId, nextOffset, total);
            List<ExporterNote> notes = shard == 0 ? _exporters.TakeNotes() : [];
            _writer.Write(shard, FlowBatch.Encode(_queue.Partition, end, notes, count, flows, stamp));
        });
        _flushed = nextOffset;
    }

    private void Report()
    {
        List<Reading> readings =
            [new(ReadingKind.Count, "flows_received", _flows), new(ReadingKind.Count, "names_received", _names)];
        Read(readings);
        _messages.Read(readings);
        _checkpoints.Read(readings);
        _exporters.Read(readings, WallClock.Now);
        _status.Routers[_queue.Partition] = (Lag, readings);
    }
}
