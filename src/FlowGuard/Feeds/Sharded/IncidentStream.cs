using FlowGuard.Detection;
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

/// <summary>The last stage: merges the shards' reports, tests the network as a whole, and makes the incidents.</summary>
internal sealed class IncidentStream : TopicReader, IStreamSource
{
    private const int StepsPerTurn = 64;

    private readonly FlowsTopicEnds _flowsTopic;
    private readonly InternalMessages[] _messages;
    private readonly WorkerAgreement _agreement;
    private readonly ReportMerger _merger;
    private long _movedAt = WallClock.Now;

    public IncidentStream(
        StreamStart start, StreamFactory streams, FlowsTopicEnds flowsTopic, int shards, TimeSpan lateness,
        WorkerAgreement agreement, ILogger log)
        : base(start, log)
    {
        _flowsTopic = flowsTopic;
        _agreement = agreement;
        _messages = [.. Enumerable.Range(0, shards).Select(shard => new InternalMessages(start.Stage.Topic, shard, log))];
        _merger = new ReportMerger(shards, EventTime.From(lateness), NextMessage);
        _merger.ShardRanAhead += (shard, ahead) => log.ShardAhead(shard, Words.Span(ahead));

        // Notes come with whole batches, which in a backlog may span hours, so only the wall clock can show a silence.
        Exporters = streams.WatchExporters(inEventTime: false);
        StreamRole role = StreamRole.All with { StatusName = start.Stage.StatusName, Prepare = engine => engine.MergeParts() };
        Stream = streams.Open(this, start.Checkpoints, role, FeedTiming.Continuous);
        Offsets.Seek(new long?[Queues.Length], start.Cancel);
    }

    public override FlowStream Stream { get; }

    public ExporterMonitor Exporters { get; }

    public (long Flows, long Time)? Progress => (_merger.Flows, _merger.Time);

    public override bool ReadQueued(long now)
    {
        (long, long) before = (Position, _merger.Time);
        int steps = 0;
        while (steps < StepsPerTurn && !Stream.IsBlocked && _merger.Advance(Stream.Engine, now))
            steps++;
        (TopicInfo topic, EndOffsets.Snapshot ends) = _flowsTopic.Current;
        if (steps > 0 || !_merger.IsCaughtUp(done => done.Reaches(topic, ends.Latest)))
            _movedAt = now;
        else if (StopAtEnd)
            IsAtEnd = !_merger.Rewind(Stream.Engine, now);
        else if (!ends.IsFresh(now))
            _movedAt = now;
        else if (now - _movedAt >= Engine.LongestSilence)
            Stream.Engine.Finish();
        _agreement.Maintain();
        Stream.Maintain(now);
        return steps > 0 || before != (Position, _merger.Time);
    }

    public void SaveSections(BinaryWriter writer)
    {
        ShardCount.Save(writer, _messages.Length);
        Sections.Write(writer, "topic identity", 1, Offsets.SaveIdentity);
        Sections.Write(writer, "shards", 1, _merger.Save);
        Sections.Write(writer, "shards ahead", 1, _merger.SaveAhead);
    }

    public void LoadSections(Sections sections)
    {
        ShardCount.Check(sections, _messages.Length, Cluster.Settings);
        sections.Load("topic identity", Offsets.LoadIdentity);
        sections.Load("shards", _merger.Load);
        sections.Load("shards ahead", _merger.LoadAhead);
    }

    public override void Read(List<Reading> readings)
    {
        base.Read(readings);
        readings.Add(_messages[0].Unreadable with { Value = _messages.Sum(messages => messages.Unreadable.Value) });
        readings.Add(new(ReadingKind.Count, "shard_reports_repeated", _merger.Repeated));
        readings.Add(new(ReadingKind.Count, "shard_reports_late", _merger.Late));
        readings.Add(new(ReadingKind.Count, "shards_ahead", _merger.RanAhead));
    }

    public override void Dispose()
    {
        base.Dispose();
        _agreement.Forget(this);
    }

    private ShardMessage? NextMessage(int shard)
    {
        while (Queues[shard].TryTake(out ReadOnlySpan<byte> content, out _))
        {
            if (_messages[shard].Decode(Queues[shard].Next - 1, content.ToArray(), ShardMessage.Decode) is not { } message)
                continue;
            _agreement.Note(this, $"shard {shard}", message.Stamp);
            message.Exporters.ForEach(Exporters.Note);
            return message;
        }

        return null;
    }
}
