using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Streams;

/// <summary>
/// What it takes to get a partition's flows in open steps back from Kafka: the offset to read from, and each flow since then that
/// did not go to the step of its own start. That is a few bytes for a late flow, and nothing for the others. Where a flow went
/// depends on the wall clock and the other partitions, so it could not be worked out again.
/// </summary>
internal sealed class RereadLog(StepBuffer steps)
{
    /// <summary>In place of a start, for a flow that is not to be restored, since a checkpoint has it in full.</summary>
    public const long HeldBack = 0;

    /// <summary>
    /// A message's names are numbered from here, after its flows, whose numbers so do not depend on whether names are read.
    /// </summary>
    public const int FirstName = 1 << 20;

    // The log is dropped a segment at a time, so these bound what is read again to no purpose.
    private const int SegmentMessages = 1 << 14;
    private const long SegmentSpan = 5 * EventTime.Second;

    private readonly Queue<Segment> _segments = [];
    private Segment? _current;
    private IEnumerator<Move>? _moves;
    private Move? _nextMove;
    private long _offset;

    /// <summary>The offset to read again from; null where there is nothing to read again.</summary>
    public long? FirstOffset => _segments.TryPeek(out Segment? first) ? first.FirstOffset : null;

    /// <summary>Whether a name is read again. Most MACs are dropped as repeats, and a checkpoint has the rest.</summary>
    public static bool IsNoted(in Flow name) => NameRecord.SourceOf(name) != NameSource.Mac;

    /// <summary>The flows noted next are those of the message at this offset.</summary>
    public void BeginMessage(long offset)
    {
        _offset = offset;
        if (_current is null || ++_current.Messages >= SegmentMessages
            || _current.LatestStart - _current.FirstStart > SegmentSpan)
        {
            DropClosed();
            _segments.Enqueue(_current = new Segment(offset));
        }
    }

    /// <summary>Notes that the message's flow at an index, which has one start, went to the step of a time.</summary>
    public void Note(int index, long start, long placedAt)
    {
        Segment segment = _current!;
        segment.LatestStart = Math.Max(segment.LatestStart, placedAt);
        segment.FirstStart = segment.FirstStart == 0 ? placedAt : segment.FirstStart;
        if (placedAt != start)
            segment.Add(new Move(_offset, index, placedAt));
    }

    /// <summary>Puts the flows of a message that is read again where they were. Offsets must rise, and may have gaps.</summary>
    public void Restore(long offset, ReadOnlySpan<Flow> flows)
    {
        int index = 0, name = FirstName;
        foreach (ref readonly Flow flow in flows)
        {
            if (!flow.IsName)
                Restore(offset, index++, flow);
        }

        foreach (ref readonly Flow record in flows)
        {
            if (record.IsName && IsNoted(record))
                Restore(offset, name++, record);
        }
    }

    public void Clear()
    {
        _segments.Clear();
        _current = null;
    }

    public void Save(BinaryWriter writer)
    {
        DropClosed();
        writer.WriteList(_segments, segment =>
        {
            writer.Write(segment.FirstOffset);
            writer.Write(segment.LatestStart);
            writer.Write((int)segment.Bytes.Length);
            segment.Bytes.WriteTo(writer.BaseStream);
        });
    }

    public void Load(BinaryReader reader)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
        {
            var segment = new Segment(reader.ReadInt64()) { LatestStart = reader.ReadInt64() };
            segment.Bytes.Write(reader.ReadBytes(reader.ReadInt32()));
            _segments.Enqueue(segment);
        }

        _moves = _segments.ToArray().SelectMany(segment => segment.Moves()).GetEnumerator();
        NextMove();
    }

    private void Restore(long offset, int index, in Flow flow)
    {
        while (_nextMove is { } passed && (passed.Offset, passed.Index).CompareTo((offset, index)) < 0)
            NextMove();
        if (_nextMove is not { } move || (move.Offset, move.Index) != (offset, index))
            steps.Restore(flow, flow.Start);
        else if (move.Start != HeldBack)
            steps.Restore(flow, move.Start);
    }

    private void NextMove() => _nextMove = _moves!.MoveNext() ? _moves.Current : null;

    private void DropClosed()
    {
        while (_segments.TryPeek(out Segment? first) && first.LatestStart < steps.Released)
            _current = _segments.Dequeue() == _current ? null : _current;
    }

    private readonly record struct Move(long Offset, int Index, long Start);

    /// <summary>A run of messages. Each move is written as its difference from the one before, in variable length.</summary>
    private sealed class Segment(long firstOffset)
    {
        private BinaryWriter? _writer;
        private Move _last;

        public long FirstOffset => firstOffset;

        public MemoryStream Bytes { get; } = new();

        public int Messages { get; set; }

        public long FirstStart { get; set; }

        public long LatestStart { get; set; }

        public void Add(Move move)
        {
            _writer ??= new BinaryWriter(Bytes);
            _writer.Write7BitEncodedInt64(((move.Offset - _last.Offset) << 1) | (move.Index > 0 ? 1L : 0));
            if (move.Index > 0)
                _writer.Write7BitEncodedInt(move.Index);
            long change = move.Start - _last.Start;
            _writer.Write7BitEncodedInt64((change << 1) ^ (change >> 63));
            _last = move;
        }

        public IEnumerable<Move> Moves()
        {
            using var reader = new BinaryReader(new MemoryStream(Bytes.ToArray()));
            for (Move move = default; reader.BaseStream.Position < reader.BaseStream.Length;)
            {
                long gap = reader.Read7BitEncodedInt64();
                int index = (gap & 1) != 0 ? reader.Read7BitEncodedInt() : 0;
                long change = reader.Read7BitEncodedInt64();
                yield return move = new Move(move.Offset + (gap >> 1), index, move.Start + ((change >>> 1) ^ -(change & 1)));
            }
        }
    }
}
