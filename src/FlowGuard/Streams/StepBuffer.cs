using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Streams;

/// <summary>
/// Holds the flows and names of a stream's open steps, packed, and gives the engine each step as it closes. Those that their
/// source can give again are kept apart, so that a checkpoint can leave them out.
/// </summary>
/// <param name="engine">Takes the steps.</param>
/// <param name="mostSaved">A checkpoint holds the flows that could be read again while they are no more than this.</param>
/// <param name="byteLimit">Past it, the earliest step is closed ahead of time.</param>
internal sealed class StepBuffer(Engine engine, long mostSaved, long byteLimit = StepBuffer.DefaultByteLimit)
{
    // About twenty million flows, which is over a minute at the 200,000 a second that fill the engine's largest step.
    private const long DefaultByteLimit = 480 << 20;

    // Half a million flows. A stream with fewer, as most have, spends no time on compressing them.
    private const long CompressFrom = 16 << 20;
    private const int StepLimit = 20_000;

    // In a checkpoint, this says that a flow's step follows it. Earlier releases wrote 0 or 1, and moved a late flow's start.
    private const byte StepFollows = 2;

    private readonly SortedList<long, Step> _steps = [];
    private Step? _latestUsed;
    private long _flows, _rereadable, _late, _bytes, _closedEarly, _missing;
    private long _names, _rereadableNames, _namesShed;

    public delegate void Visitor(in Flow flow, long stepStart);

    public long StepLength { get; } = engine.StepLength;

    /// <summary>The end of the last step given to the engine. No step before it is held here.</summary>
    public long Released { get; private set; }

    /// <summary>Whether <see cref="Save"/> would now leave out the flows that can be read again.</summary>
    public bool LeavesOutFlows => _missing > 0 || _rereadable + _rereadableNames > mostSaved;

    /// <summary>Adds a flow to the step of a time. Returns that time, or a later one where that step has closed.</summary>
    public long Add(in Flow flow, long time, bool rereadable = false)
    {
        time = time < engine.Clock || time > EventTime.Latest ? engine.Clock : time;
        if (time < Released)
            engine.Add(flow, time);
        else
            Hold(flow, time, rereadable);
        if (_bytes >= byteLimit || _steps.Count >= StepLimit)
        {
            _closedEarly++;
            ReleaseEarliest();
        }

        return time;
    }

    /// <summary>
    /// Takes a name record, which never closes a step. Returns the start with which it is held here, or
    /// <see cref="RereadLog.HeldBack"/> where it is not.
    /// </summary>
    /// <param name="record">The record.</param>
    /// <param name="isNear">Whether its step is due soon. Others wait in the engine, which keeps only so many.</param>
    /// <param name="rereadable">Whether its source would give it again.</param>
    public long AddName(in Flow record, bool isNear, bool rereadable)
    {
        if (!engine.UsesNames)
            return RereadLog.HeldBack;
        if (!isNear || record.Start < Math.Max(Released, engine.Clock))
        {
            engine.Add(record);
            return RereadLog.HeldBack;
        }

        if (2 * _bytes >= byteLimit || 2 * _steps.Count >= StepLimit)
        {
            _namesShed++;
            return RereadLog.HeldBack;
        }

        Hold(record, record.Start, rereadable);
        return record.Start;
    }

    /// <summary>Takes a record that has been read again, unless its step had closed before the checkpoint.</summary>
    public void Restore(in Flow flow, long time)
    {
        if (time < Released)
            return;
        Hold(flow.IsName ? flow with { Start = time } : flow, time, rereadable: true);
        _missing -= flow.IsName ? 0 : 1;
    }

    /// <summary>Nothing more will be restored. Returns how many flows that the checkpoint left out are missing.</summary>
    public long EndRestoring() => Math.Max(0, Interlocked.Exchange(ref _missing, 0));

    /// <inheritdoc cref="Engine.AdvanceTo"/>
    public void AdvanceTo(long time)
    {
        while (_steps.Count > 0 && _steps.GetKeyAtIndex(0) <= time - StepLength)
            ReleaseEarliest();
        engine.AdvanceTo(time);
    }

    /// <inheritdoc cref="Engine.Finish"/>
    public void Finish()
    {
        while (_steps.Count > 0)
            ReleaseEarliest();
        engine.Finish();
    }

    /// <inheritdoc cref="Engine.Rewind"/>
    public void Rewind()
    {
        Finish();
        engine.Rewind();
        Released = 0;
    }

    /// <summary>Drops the open steps, for a stream that has ended.</summary>
    public void Discard()
    {
        foreach (Step step in _steps.Values)
        {
            step.Rereadable.Dispose();
            step.Others.Dispose();
        }

        _steps.Clear();
        _latestUsed = null;
    }

    /// <summary>The engine's readings, where those about open steps count what is held here too.</summary>
    public List<Reading> Read() =>
    [
        .. engine.Read().Select(reading => reading.Name switch
        {
            "open_step_flows" => reading with { Value = reading.Value + _flows, High = 0 },
            "open_names" => reading with { Value = reading.Value + _names, High = 0 },
            "names_shed" => reading with { Value = reading.Value + _namesShed },
            "flows_late" => reading with { Value = reading.Value + _late },
            "steps_closed_early" => reading with { Value = reading.Value + _closedEarly },
            _ => reading,
        }),
        new(ReadingKind.Table, "open_step_bytes", _bytes, High: byteLimit),
        new(ReadingKind.Table, "open_step_bytes_in_files",
            _steps.Values.Sum(step => step.Rereadable.BytesInFile + step.Others.BytesInFile)),
    ];

    public void Save(BinaryWriter writer)
    {
        bool leaveOut = LeavesOutFlows;
        writer.Write(Released);
        writer.Write(leaveOut ? _rereadable + _missing : 0);
        writer.Write(_flows + _names - (leaveOut ? _rereadable + _rereadableNames : 0));
        ForEach(Write, withRereadable: !leaveOut);

        void Write(in Flow flow, long stepStart)
        {
            bool isInOwnStep = IsIn(stepStart, flow.Start);
            writer.Write(flow);
            writer.Write(isInOwnStep ? (byte)0 : StepFollows);
            if (!isInOwnStep)
                writer.Write(stepStart);
        }
    }

    public void ForEach(Visitor visit, bool withRereadable)
    {
        foreach (Step step in _steps.Values)
        {
            step.Others.ForEach((in flow) => visit(flow, step.Start));
            if (withRereadable)
                step.Rereadable.ForEach((in flow) => visit(flow, step.Start));
        }
    }

    public void Load(BinaryReader reader)
    {
        Released = reader.ReadInt64();
        _missing = reader.ReadInt64();
        for (long left = reader.ReadInt64(); left > 0; left--)
        {
            Flow flow = reader.ReadFlow();
            Hold(flow, reader.ReadByte() == StepFollows ? reader.ReadInt64() : flow.Start, rereadable: false);
        }
    }

    private bool IsIn(long stepStart, long time) => (ulong)(time - stepStart) < (ulong)StepLength;

    private void Hold(in Flow flow, long time, bool rereadable)
    {
        if (_latestUsed is null || !IsIn(_latestUsed.Start, time))
        {
            long start = time - (time % StepLength);
            if (!_steps.TryGetValue(start, out _latestUsed))
                _steps.Add(start, _latestUsed = new Step(start));
        }

        PackedFlows flows = rereadable ? _latestUsed.Rereadable : _latestUsed.Others;
        long before = flows.Bytes;
        flows.Add(flow, saveMemory: _bytes >= CompressFrom);
        _bytes += flows.Bytes - before;
        if (flow.IsName)
        {
            _names++;
            _latestUsed.Names++;
            _latestUsed.RereadableNames += rereadable ? 1 : 0;
            _rereadableNames += rereadable ? 1 : 0;
            return;
        }

        _flows++;
        _rereadable += rereadable ? 1 : 0;
        _late += flow.Start < _latestUsed.Start ? 1 : 0;
    }

    private void ReleaseEarliest()
    {
        Step step = _steps.GetValueAtIndex(0);
        _steps.RemoveAt(0);
        _latestUsed = null;
        int count = step.Rereadable.Count + step.Others.Count - step.Names;
        _flows -= count;
        _names -= step.Names;
        _rereadable -= step.Rereadable.Count - step.RereadableNames;
        _rereadableNames -= step.RereadableNames;
        Released = step.Start + StepLength;
        engine.Expect(count);
        foreach (PackedFlows flows in (ReadOnlySpan<PackedFlows>)[step.Rereadable, step.Others])
        {
            flows.ForEach(GiveToEngine);
            flows.Dispose();
            _bytes -= flows.Bytes;
        }

        if (count > 0)
            engine.AdvanceTo(Released);
    }

    private void GiveToEngine(in Flow flow)
    {
        long stepStart = Released - StepLength;
        _late -= flow.Start < stepStart ? 1 : 0;
        engine.Add(flow, IsIn(stepStart, flow.Start) ? flow.Start : stepStart);
    }

    private sealed class Step(long start)
    {
        public long Start => start;

        public PackedFlows Rereadable { get; } = new();

        public PackedFlows Others { get; } = new();

        /// <summary>How many of the records in both are names.</summary>
        public int Names { get; set; }

        public int RereadableNames { get; set; }
    }
}
