using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Sharding;
using FlowGuard.Detection.State;
using FlowGuard.Feeds.Topic;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Kafka;
using FlowGuard.Streams;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Sharded;

/// <summary>
/// The second stage: judges the hosts of one shard, and reports on each step. It merges the routers' flows by event time just as
/// one worker merges the partitions of the flows topic.
/// </summary>
internal sealed class ShardStream : TopicReader, IStreamSource
{
    private const long ProgressEvery = EventTime.Second / 4;

    private readonly FlowsTopicEnds _flowsTopic;
    private readonly GaplessWriter _writer;
    private readonly WorkerAgreement _agreement;
    private readonly InternalMessages _messages;
    private readonly BatchQueues _batches;
    private readonly int _shard;

    // By router. Batches before the checkpoint's offset are read only to fill the open steps again.
    private readonly List<RoutePosition> _routes = [];
    private List<long> _resumeAt = [];

    private readonly Dictionary<ExporterName, ExporterNote> _notes = [];
    private List<long> _done = [];
    private long _epoch = WallClock.Now, _until, _progressAt, _taken, _repeated, _lost, _openFlowsLost;
    private StepCoverage _coverage;
    private object? _settingsSent;
    private bool _restoring = true;

    public ShardStream(
        StreamStart start, StreamFactory streams, FlowsTopicEnds flowsTopic, GaplessWriter writer, WorkerAgreement agreement,
        ILogger log)
        : base(start, log)
    {
        ShardCount.Require(writer.Partitions, start.Offsets.Topic.Partitions, Cluster.Settings);
        _flowsTopic = flowsTopic;
        _writer = writer;
        _agreement = agreement;
        _shard = Queues[0].Partition;
        _messages = new InternalMessages(start.Stage.Topic, _shard, log);
        _batches = new BatchQueues(Cluster.Clients, start.Stage.Topic, Queues[0], _messages);
        Exporters = streams.WatchExporters(inEventTime: false);
        var role = new StreamRole($"shard {_shard}", _shard)
        {
            MakesAlerts = false,
            StatusName = start.Stage.StatusName,
            Prepare = engine => engine.JudgePart(
                new HostPart(_shard, writer.Partitions), report => SendReport(report, report.Start + engine.StepLength)),
        };
        Stream = streams.Open(this, start.Checkpoints, role, FeedTiming.Continuous);
        _coverage = new(Stream.Clock.Steps.Released);
        Stream.Engine.StepClosed += Cover;
        long[] readFrom = [.. _resumeAt.Select((offset, source) => Math.Min(offset, ClockOf(source).Log.FirstOffset ?? offset))];
        if (Offsets.Seek([readFrom.Length > 0 ? readFrom.Min() : null], start.Cancel) is [false])
        {
            for (int source = 0; source < _resumeAt.Count; source++)
                ClockOf(source).Log.Clear();
            _resumeAt.Clear();
        }

        for (int source = 0; source < _resumeAt.Count; source++)
            _batches.StartAt(source, readFrom[source]);
    }

    public override FlowStream Stream { get; }

    public ExporterMonitor Exporters { get; }

    public override long Position => base.Position + _taken;

    private long Records => Stream.Clock.Flows + Stream.Clock.Names;

    public override bool ReadQueued(long now)
    {
        long before = Position;
        if (_restoring)
            RestoreOpenSteps();
        if (!_restoring && !_writer.IsFull)
            ReadBatches(now);
        _writer.ThrowIfFailed();
        _agreement.Maintain();
        Stream.Maintain(now);
        return Position != before;
    }

    public void SaveSections(BinaryWriter writer)
    {
        ShardCount.Save(writer, _writer.Partitions);
        Sections.Write(writer, "topic identity", 1, Offsets.SaveIdentity);
        Sections.Write(writer, "routers", 1, to =>
        {
            to.Write(_epoch);
            to.Write(_until);
            to.WriteList(_routes, route => route.Save(to));
            to.WriteList([.. Enumerable.Range(0, _batches.Count).Select(TakenUpTo)], to.Write);
        });
    }

    public void LoadSections(Sections sections)
    {
        ShardCount.Check(sections, _writer.Partitions, Cluster.Settings);
        sections.Load("topic identity", Offsets.LoadIdentity);
        sections.Load("routers", reader =>
        {
            _epoch = reader.ReadInt64();
            _until = reader.ReadInt64();
            _routes.AddRange(reader.ReadList(() => RoutePosition.Load(reader)));
            _resumeAt = reader.ReadList(reader.ReadInt64);
        });
    }

    public void BeforeStoring() => _writer.WaitForDelivery();

    // Most flows reach two shards, so it is the routers that count them as received.
    public override void Read(List<Reading> readings)
    {
        readings.RemoveAll(reading => reading.Name is "flows_received" or "names_received");
        base.Read(readings);
        readings.Add(_messages.Unreadable);
        readings.Add(new(ReadingKind.Count, "shard_flows", Stream.Clock.Flows));
        readings.Add(new(ReadingKind.Count, "shard_flows_repeated", _repeated));
        readings.Add(new(ReadingKind.Count, "shard_flows_lost", _lost));
        readings.Add(new(ReadingKind.Count, "open_step_flows_lost", _openFlowsLost));
        readings.Add(new(ReadingKind.Count, "messages_reread", _batches.Refetched));
        readings.Add(new(ReadingKind.Table, "batch_bytes", _batches.Bytes));
    }

    public override void Dispose()
    {
        base.Dispose();
        _batches.Dispose();
        _agreement.Forget(this);
    }

    private PartitionClock ClockOf(int source) => Stream.Clock.PartitionAt(source);

    private long TakenUpTo(int source) => Math.Max(_batches.NextOffset(source), _resumeAt.ElementAtOrDefault(source));

    // Offsets in a flows topic that has since been made again say nothing of the new one.
    private long RoutedOffset(int source, TopicInfo topic) =>
        source < _routes.Count && !topic.Replaces(_routes[source].TopicId) ? _routes[source].NextOffset : -1;

    private FlowBatch? Take(int source, out long offset)
    {
        (offset, byte[] message) = _batches.Take(source);
        _taken++;
        return _messages.Decode(offset, new ArraySegment<byte>(message)[FlowBatch.PrefixLength..], FlowBatch.Load);
    }

    // Event time stands still until the flows that the checkpoint left out are back in their steps.
    private void RestoreOpenSteps()
    {
        _restoring = false;
        for (int source = 0; source < _resumeAt.Count; source++)
        {
            if (IsRestoring(source) && _batches.Find(source) && IsRestoring(source) && Take(source, out long offset) is { } batch)
                ClockOf(source).Log.Restore(offset, batch.Flows);
            _restoring |= IsRestoring(source);
        }

        if (!_restoring && (_openFlowsLost = Stream.Clock.Steps.EndRestoring()) > 0)
            Logger.OpenFlowsLost(_openFlowsLost);

        bool IsRestoring(int source) => _batches.NextOffset(source) < _resumeAt[source];
    }

    private void ReadBatches(long now)
    {
        (TopicInfo topic, EndOffsets.Snapshot ends) = _flowsTopic.Current;
        bool wasAtEnd = IsAtEnd;
        _batches.Fill();
        for (long until = Records + RecordsPerTurn; ;)
        {
            for (int i = 0; i < ends.Latest.Length; i++)
                ends.Describe(ClockOf(i), i, RoutedOffset(i, topic), _batches.HasQueued(i), StopAtEnd);

            // The flows topic had more partitions before it was made again.
            for (int i = ends.Latest.Length; i < _batches.Count; i++)
                ClockOf(i).HasMore = _batches.HasQueued(i);
            int source = Stream.Clock.Advance(now);
            if (source < 0)
                IsAtEnd = IsAtEnd || ends.Idle(Stream.Clock, now, StopAtEnd);
            if (source < 0 || Records >= until || !_batches.Find(source))
                break;
            if (Take(source, out long offset) is { } batch)
                Add(source, offset, batch);
        }

        if (IsAtEnd != wasAtEnd || now - _progressAt >= ProgressEvery)
            SendProgress(topic, ends, now);
    }

    private void Add(int source, long offset, FlowBatch batch)
    {
        _agreement.Note(this, $"router {source}", batch.Stamp);
        while (_routes.Count <= source)
            _routes.Add(RoutePosition.None);
        RoutePosition before = _routes[source].Series == batch.End.Series ? _routes[source] : RoutePosition.None;
        long first = batch.End.Flows - batch.Flows.Length;
        if (first > before.Flows && before != RoutePosition.None)
        {
            _lost += first - before.Flows;
            Logger.InputProblem($"Shard {_shard} has missed {first - before.Flows:N0} records from partition {source}");
        }

        int repeats = (int)Math.Clamp(before.Flows - first, 0, batch.Flows.Length);
        _repeated += batch.Flows.AsSpan(0, repeats).CountFlows();
        _routes[source] = batch.End with
        {
            NextOffset = Math.Max(before.NextOffset, batch.End.NextOffset),
            Flows = Math.Max(before.Flows, batch.End.Flows),
        };
        foreach (ExporterNote note in batch.Exporters)
            _notes[note.Name] = note with { Flows = note.Flows + _notes.GetValueOrDefault(note.Name).Flows };
        if (batch.Flows.CountFlows() > 0)
            ClockOf(source).OffsetAfterFlows = batch.End.NextOffset;
        ClockOf(source).Log.BeginMessage(offset);
        ClockOf(source).Add(batch.Flows, rereadable: true, repeats);
    }

    // Held flows are accepted only at the end, or once every partition has settled, so no offset is done before that.
    private void SendProgress(TopicInfo topic, EndOffsets.Snapshot ends, long now)
    {
        List<long> done = StopAtEnd && !IsAtEnd
            ? []
            : [.. ends.Settled.Select((settled, source) => Math.Min(settled, RoutedOffset(source, topic)))];
        long clock = Stream.Engine.Clock > 0 ? Stream.Engine.Clock : _until;
        if (_settingsSent != _agreement.Settings.Version || clock != _until || _notes.Count > 0 || !done.SequenceEqual(_done))
        {
            _settingsSent = _agreement.Settings.Version;
            Send(NewMessage(clock, clock) with
            {
                Done = new FlowsDone(topic.Id, done),
                Exporters = [.. _notes.Values],
                Stamp = _agreement.Settings.Stamp(),
            });
            _notes.Clear();
        }

        _done = done;
        _progressAt = now;
    }

    private void SendReport(StepReport report, long end)
    {
        Cover(end);
        Send(NewMessage(report.Start, end) with { Report = report });
        _coverage = new(_coverage.Until);
    }

    // An engine that a new model replaces closes its last steps before there is a stream.
    private void Cover(long closed) => _coverage = _coverage.After(closed, Stream?.Clock.Steps.Released ?? 0);

    private ShardMessage NewMessage(long from, long until)
    {
        _epoch += from < _until ? 1 : 0;
        _until = until;
        return new ShardMessage(_epoch, until) { Coverage = _coverage };
    }

    private void Send(ShardMessage message) => _writer.Write(_shard, message.Encode());
}
