using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Streams;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Topic;

/// <summary>
/// A stream of all of a topic's partitions, or of one. It decodes from whichever is furthest behind in event time.
/// </summary>
internal sealed class TopicStream : TopicReader, IStreamSource
{
    private readonly DeadLetters _deadLetters;
    private readonly FlowMessages _messages;
    private readonly PartitionClock[] _clocks;
    private long _reread, _openFlowsLost;
    private bool _restoring = true;

    public TopicStream(StreamStart start, StreamFactory streams, ReadOptions options, DeadLetters deadLetters, ILogger log)
        : base(start, log)
    {
        _deadLetters = deadLetters;
        Exporters = streams.WatchExporters(inEventTime: true);
        string input = $"topic {start.Stage.Topic}{(start.Stage.IsMerged ? "" : $", partition {Queues[0].Partition}")}";
        _messages = new FlowMessages(options, deadLetters, Exporters, streams.WatchInput(FlowMessages.Kind, input), log);
        StreamRole role = start.Stage.IsMerged
            ? StreamRole.All
            : new($"partition {Queues[0].Partition}", Queues[0].Partition) { BudgetSharedBy = start.Offsets.Topic.Partitions };
        Stream = streams.Open(this, start.Checkpoints, role, FeedTiming.Continuous);
        _clocks = [.. Queues.Select((_, index) => Stream.Clock.PartitionAt(index))];
        bool[] resumed = Offsets.Seek(Array.ConvertAll(_clocks, clock => clock.Log.FirstOffset), start.Cancel);
        foreach (PartitionClock clock in _clocks.Where((_, index) => !resumed[index]))
            clock.Log.Clear();
    }

    public override FlowStream Stream { get; }

    public ExporterMonitor Exporters { get; }

    public override bool ReadQueued(long now)
    {
        long before = Position;
        if (_restoring)
            RestoreOpenSteps();
        EndOffsets.Snapshot ends = Ends.Current;
        for (long until = _messages.Count + RecordsPerTurn; !_restoring && _messages.Count < until && !Stream.IsBlocked;)
        {
            Describe(ends);
            int index = Stream.Clock.Advance(now);
            Stream.CheckExporters(now);
            if (index < 0)
                IsAtEnd = IsAtEnd || ends.Idle(Stream.Clock, now, StopAtEnd);
            if (index < 0 || Queues[index].IsEmpty)
                break;
            ReadStep(index, StopAtEnd ? ends.Latest[index] : long.MaxValue, until);
        }

        Stream.Maintain(now);
        return Position != before;
    }

    public void SaveSections(BinaryWriter writer)
    {
        Sections.Write(writer, "topic identity", 1, Offsets.SaveIdentity);
        Sections.Write(writer, "decoder", 1, _messages.Decoder.Save);
    }

    public void LoadSections(Sections sections)
    {
        sections.Load("topic identity", Offsets.LoadIdentity);
        sections.Load("decoder", _messages.Decoder.Load);
    }

    public void BeforeStoring() => _deadLetters.WaitForCopies();

    public override void Saved()
    {
        _deadLetters.ReportFailure();
        base.Saved();
    }

    public override void Read(List<Reading> readings)
    {
        base.Read(readings);
        _messages.Read(readings);
        readings.Add(new(ReadingKind.Count, "messages_reread", _reread));
        readings.Add(new(ReadingKind.Count, "open_step_flows_lost", _openFlowsLost));
    }

    public override void Dispose()
    {
        _messages.Dispose();
        base.Dispose();
    }

    // Event time stands still until the flows that the checkpoint left out are back in their steps.
    private void RestoreOpenSteps()
    {
        _restoring = false;
        for (int i = 0; i < Queues.Length; i++)
        {
            for (int left = RecordsPerTurn; left > 0 && Offsets.WasTaken(i, Queues[i].Next) && ReadMessage(i);)
                left--;
            _restoring |= Offsets.WasTaken(i, Queues[i].Next);
        }

        if (!_restoring && (_openFlowsLost = Stream.Clock.Steps.EndRestoring()) > 0)
            Logger.OpenFlowsLost(_openFlowsLost);
    }

    private void Describe(EndOffsets.Snapshot ends)
    {
        for (int i = 0; i < _clocks.Length; i++)
            ends.Describe(_clocks[i], i, Queues[i].Next, hasQueued: !Queues[i].IsEmpty, StopAtEnd);
    }

    // Reads until the partition enters another step, when another may be the one furthest behind.
    private void ReadStep(int index, long end, long until)
    {
        PartitionClock clock = _clocks[index];
        long stepLength = Stream.Clock.Steps.StepLength, stepEnd = clock.Time - (clock.Time % stepLength) + stepLength;
        while (clock.Time < stepEnd && !clock.HasGoneBack && Queues[index].Next < end && _messages.Count < until
            && ReadMessage(index))
            continue;
    }

    private bool ReadMessage(int index)
    {
        PartitionQueue queue = Queues[index];
        if (!queue.TryTake(out ReadOnlySpan<byte> message, out long milliseconds))
            return false;
        long offset = queue.Next - 1;
        bool again = Offsets.WasTaken(index, offset);
        ReadOnlySpan<Flow> flows = _messages.Decode(queue, message, milliseconds, again);
        PartitionClock clock = _clocks[index];
        if (again)
        {
            _reread++;
            clock.Log.Restore(offset, flows);
            return true;
        }

        Offsets.Mark(index, MessageMark.Of(offset, message, milliseconds));
        if (flows.CountFlows() > 0)
            clock.OffsetAfterFlows = queue.Next;
        clock.Log.BeginMessage(offset);
        clock.Add(flows, rereadable: !_messages.Decoder.HadReports);
        return true;
    }
}
