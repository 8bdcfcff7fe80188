using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Streams;

/// <summary>
/// The event time of one ordered source, such as a partition. Each input other than Kafka counts as one partition.
/// Whether a flow is late or wild is judged by the flows before it in its own partition, so the order in which partitions are
/// read changes nothing. A flow far from the partition's time is held until later ones show whether the time has really changed.
/// </summary>
internal sealed class PartitionClock(StepBuffer steps, long lateness)
{
    /// <summary>Longer than the idle timeouts after which exporters, Zeek and Suricata report a flow that has ended.</summary>
    public const long StaleAfter = 15 * EventTime.Minute;

    // A change of time is believed from this many records that cover this span. An export burst has the count but not the span.
    private const int Quorum = 100;
    private const long QuorumSpan = 2 * EventTime.Minute;
    private const int HeldLimit = 50_000;

    // How far after the partition's time a late flow may end: an hourly log holds flows that end all through the hour.
    private const long LatestEnd = EventTime.Hour;

    // One record can move the time by this much, which makes no other record late.
    private readonly long _largestJump = lateness / 2;
    private readonly PriorityQueue<(Flow Flow, long HeldAt), long> _ahead = new();
    private List<Flow> _stale = [];
    private int _votes;
    private long _repairedAt, _staleSince;

    /// <summary>The latest start that is believed; 0 before any is.</summary>
    public long Time { get; private set; }

    /// <summary>Whether the source has flows that were not added yet. The feed keeps this up to date.</summary>
    public bool HasMore { get; set; }

    /// <summary>
    /// Whether the flows added are so old that what was sent with them has reached the other partitions. The feed sets it.
    /// </summary>
    public bool IsSettled { get; set; } = true;

    /// <summary>
    /// Where the last message with flows ended; 0 before one. The feed sets it, so that later names unsettle nothing.
    /// </summary>
    public long OffsetAfterFlows { get; set; }

    /// <summary>Whether the source has gone back in time, as when a clock is corrected or old traffic is sent again.</summary>
    public bool HasGoneBack =>
        _stale.Count >= Quorum && (_stale.Count >= HeldLimit || EndOf(_stale[^1]) - EndOf(_stale[0]) >= QuorumSpan);

    public long Flows { get; private set; }

    /// <summary>Takes the name records, which have no part in the time or in the other counts.</summary>
    public NamePlacer Names { get; } = new(steps, lateness);

    public long Late { get; private set; }

    public long Repaired { get; private set; }

    /// <summary>Notes where each rereadable flow goes.</summary>
    public RereadLog Log { get; } = new(steps);

    public int Held => _ahead.Count + _stale.Count;

    /// <summary>How many held flows say that time has moved on, less those since that say it has not.</summary>
    public int Votes => _votes;

    public long EarliestAhead => _ahead.TryPeek(out _, out long start) ? start : long.MaxValue;

    /// <summary>Whether a flow ended too long before a time to be merely late.</summary>
    public static bool IsStale(in Flow flow, long time) => EndOf(flow) < time - StaleAfter;

    /// <param name="flows">Those of one message.</param>
    /// <param name="rereadable">Whether their source would give the same again.</param>
    /// <param name="repeats">How many at the start came in an earlier message too, and are left out.</param>
    public void Add(ReadOnlySpan<Flow> flows, bool rereadable = false, int repeats = 0)
    {
        long before = Time;
        int index = 0;
        for (int i = 0; i < flows.Length; i++)
        {
            if (flows[i].IsName)
                continue;
            Flows += i < repeats ? 0 : 1;
            long placedAt = i < repeats ? RereadLog.HeldBack : Place(flows[i], rereadable);
            if (rereadable)
                Log.Note(index, flows[i].Start, placedAt);
            index++;
        }

        if (index < flows.Length)
            AddNames(flows, rereadable, repeats, before);
    }

    /// <summary>Takes a time that other evidence supports.</summary>
    public void Follow(long time)
    {
        // When all partitions go back they do not do so at the same instant, so the others must first have gone well on.
        if (time - _staleSince >= lateness)
            FoldStale();
        while (EarliestAhead <= Math.Max(time, Time) + _largestJump)
            Admit(_ahead.Dequeue().Flow);
        Time = Math.Max(Time, time);
        _votes = Math.Min(_votes, _ahead.Count);
    }

    /// <summary>Forgets the time, and starts again from the flows that went back.</summary>
    public void Rewind()
    {
        List<Flow> stale = _stale;
        (_stale, Time, _votes, _repairedAt, _staleSince) = ([], 0, 0, 0, 0);
        Log.Clear();
        foreach (Flow flow in stale)
            Place(flow, rereadable: false);
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Time);
        writer.Write(_votes);
        writer.Write(_repairedAt);
        writer.Write(_staleSince);
        writer.WriteList(_stale, writer.Write);
        writer.WriteList(_ahead.UnorderedItems, held =>
        {
            writer.Write(held.Element.Flow);
            writer.Write(held.Element.HeldAt);
        });
    }

    public void Load(BinaryReader reader)
    {
        (Time, _votes, _repairedAt, _staleSince) =
            (reader.ReadInt64(), reader.ReadInt32(), reader.ReadInt64(), reader.ReadInt64());
        _stale = reader.ReadList(reader.ReadFlow);
        foreach ((Flow Flow, long) held in reader.ReadList(() => (reader.ReadFlow(), reader.ReadInt64())))
            _ahead.Enqueue(held, held.Flow.Start);
    }

    private static long EndOf(in Flow flow) => flow.Start + Math.Clamp(flow.Duration, 0, EventTime.Latest);

    // A batch may cover hours, so a name is late only by the time before it.
    private void AddNames(ReadOnlySpan<Flow> records, bool rereadable, int repeats, long before)
    {
        for (int i = 0, index = RereadLog.FirstName; i < records.Length; i++)
        {
            if (!records[i].IsName)
                continue;
            bool isNoted = rereadable && RereadLog.IsNoted(records[i]);
            long placedAt = i < repeats ? RereadLog.HeldBack : Names.Place(records[i], before, Time, isNoted);
            if (isNoted)
                Log.Note(index++, records[i].Start, placedAt);
        }
    }

    // Returns the time to whose step the flow went.
    private long Place(in Flow flow, bool rereadable)
    {
        if (flow.Start > Time + _largestJump)
        {
            Hold(flow);
            return RereadLog.HeldBack;
        }

        if (IsStale(flow, Time - lateness))
        {
            _stale.Add(flow);
            _staleSince = _staleSince == 0 ? Time : _staleSince;
            return RereadLog.HeldBack;
        }

        _staleSince = 0;
        long placedAt = Admit(flow, rereadable);
        if (Held > 0)
            Reconsider(flow);
        return placedAt;
    }

    private long Admit(in Flow flow, bool rereadable = false)
    {
        long watermark = Time - lateness;
        if (flow.Start >= watermark || flow.Start / steps.StepLength == watermark / steps.StepLength)
        {
            Time = Math.Max(Time, flow.Start);
            return steps.Add(flow, flow.Start, rereadable);
        }

        // A long flow is exported when it ends, and is judged then.
        long end = EndOf(flow);
        Late++;
        return steps.Add(flow, end > Time && end <= Time + LatestEnd ? end - lateness : watermark, rereadable);
    }

    private void Hold(in Flow flow)
    {
        if (_ahead.Count == 0)
            _repairedAt = Time;
        _ahead.Enqueue((flow, Time), flow.Start);
        _votes++;
        while (_votes >= Quorum && (Time == 0 || _votes >= HeldLimit || flow.Start - EarliestAhead >= QuorumSpan))
        {
            Follow(EarliestAhead);
            _repairedAt = Time;
        }

        if (_ahead.Count >= 2 * HeldLimit)
            Repair(beyond: Time);
    }

    private void Reconsider(in Flow admitted)
    {
        if (_votes > 0 && admitted.Start >= Time - lateness && EndOf(admitted) <= Time + _largestJump)
            _votes--;
        Follow(Time);
        if (_votes == 0 && _ahead.Count > 0 && Time - _repairedAt >= _largestJump)
            Repair(beyond: Time + lateness);
    }

    // Time has gone on without these flows, so their timestamps are wrong. Each gets the time at which it arrived.
    private void Repair(long beyond)
    {
        ((Flow Flow, long HeldAt) Element, long Start)[] held = [.. _ahead.UnorderedItems];
        _ahead.Clear();
        foreach (((Flow flow, long heldAt), long start) in held)
        {
            if (start <= beyond)
                _ahead.Enqueue((flow, heldAt), start);
            else
                AddRedated(flow, Math.Clamp(heldAt, Time - lateness, Time));
        }

        Repaired += held.Length - _ahead.Count;
        (_votes, _repairedAt) = (0, Time);
    }

    private void AddRedated(in Flow flow, long start) => steps.Add(flow with { Start = start }, start);

    private void FoldStale()
    {
        foreach (Flow flow in _stale)
            Admit(flow);
        _stale.Clear();
    }
}
