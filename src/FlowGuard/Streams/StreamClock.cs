using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Streams;

/// <summary>
/// Merges partitions by event time and closes steps, the allowed lateness behind the slowest partition that still has flows.
/// Arguments named <c>now</c> are the wall clock. Incidents stay open through the longest pause that is normal for the feed.
/// </summary>
internal sealed class StreamClock(StepBuffer steps, long lateness, long longestPause, Action<string> notice)
{
    // At the end of the data no quorum will come, so fewer flows are believed: two after a pause, ten after a long gap.
    private const int VotesAfterPause = 2;
    private const int VotesAfterGap = 10;

    private readonly List<PartitionClock> _clocks = [];
    private long _movedAt, _waitingSince, _rewinds;

    /// <summary>The event time that every partition has reached or has been passed at; 0 before the first flows.</summary>
    public long Time { get; private set; }

    public StepBuffer Steps => steps;

    public long Flows => _clocks.Sum(partition => partition.Flows);

    public long Names => _clocks.Sum(partition => partition.Names.Received);

    public PartitionClock PartitionAt(int index)
    {
        while (_clocks.Count <= index)
        {
            _clocks.Add(new PartitionClock(steps, lateness));
            _clocks[^1].Follow(Time);
        }

        return _clocks[index];
    }

    /// <summary>Closes the steps that are complete, and returns the index of the partition to read next, or -1 to wait.</summary>
    public int Advance(long now)
    {
        if (_movedAt == 0)
            _movedAt = _waitingSince = now;
        if (_clocks.TrueForAll(partition => partition.HasGoneBack))
            Rewind();
        int next = -1;
        long slowest = long.MaxValue, settled = 0;
        for (int i = 0; i < _clocks.Count; i++)
        {
            PartitionClock partition = _clocks[i];
            slowest = Math.Min(slowest, partition.Time);
            settled = partition.IsSettled ? Math.Max(settled, partition.Time) : settled;
            if (partition.HasMore && !partition.HasGoneBack && (next < 0 || partition.Time < _clocks[next].Time))
                next = i;
        }

        // An empty partition is passed only on the word of a settled one:
        // flows sent along with newer ones may still be on their way to it.
        long time = next < 0 ? Math.Max(slowest, settled) : _clocks[next].IsSettled ? _clocks[next].Time : slowest;
        if (next >= 0 && time < _clocks[next].Time)
            next = -1;
        if (time > Time)
        {
            (Time, _movedAt, _waitingSince) = (time, now, now);
            foreach (PartitionClock partition in _clocks)
                partition.Follow(time);
            steps.AdvanceTo(time - lateness);
        }

        return next;
    }

    /// <summary>The source cannot be asked whether it has more, so this time does not count as silence.</summary>
    public void Suspend(long now) => _waitingSince = now;

    /// <summary>
    /// Lets the wall clock stand in for flows that do not come. It closes the steps that hold flows and none after them, so
    /// that a feed that is only delayed goes on where it stopped, and shows no drop.
    /// </summary>
    public void Wait(long now)
    {
        if (_clocks.Exists(partition => partition.HasMore && !partition.HasGoneBack))
            return;
        foreach (PartitionClock partition in _clocks)
        {
            // On a quiet link a flow is as far ahead as the wait for it was long.
            if (partition.Votes > 0 && partition.EarliestAhead <= Time + (now - _movedAt) + (lateness / 2))
                partition.Follow(partition.EarliestAhead);
        }

        Advance(now);
        if (_clocks.TrueForAll(partition => partition.IsSettled))
            AcceptHeldFlows(now);
        long waited = now - _waitingSince;
        if (waited >= lateness && _clocks.Exists(partition => partition.HasGoneBack))
            Rewind();
        else if (waited >= lateness + Math.Max(Engine.LongestSilence, longestPause))
            steps.Finish();
        else if (Time > 0)
            steps.AdvanceTo(Time + Math.Min(waited - lateness, steps.StepLength));
    }

    /// <summary>No partition can be read further for now. Returns false where one can be after all.</summary>
    public bool EndOfInput(long now)
    {
        if (_clocks.Exists(partition => partition.HasGoneBack))
        {
            Rewind();
            return false;
        }

        AcceptHeldFlows(now);
        return true;
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "flows_received", Flows));
        readings.Add(new(ReadingKind.Count, "names_received", Names));
        readings.Add(new(ReadingKind.Count, "names_too_late", _clocks.Sum(partition => partition.Names.Expired)));
        readings.Add(new(ReadingKind.Count, "timestamps_repaired", _clocks.Sum(partition => partition.Repaired)));
        readings.Add(new(ReadingKind.Count, "clock_rewinds", _rewinds));
        readings.Add(new(ReadingKind.Table, "held_flows", _clocks.Sum(partition => partition.Held)));
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Time);
        writer.WriteList(_clocks, partition => partition.Save(writer));
    }

    public void Load(BinaryReader reader)
    {
        Time = reader.ReadInt64();
        for (int i = 0, count = reader.ReadInt32(); i < count; i++)
            PartitionAt(i).Load(reader);
    }

    public void SaveRereadLogs(BinaryWriter writer) => writer.WriteList(_clocks, partition => partition.Log.Save(writer));

    public void LoadRereadLogs(BinaryReader reader)
    {
        for (int i = 0, count = reader.ReadInt32(); i < count; i++)
            PartitionAt(i).Log.Load(reader);
    }

    private void AcceptHeldFlows(long now)
    {
        while (true)
        {
            long before = Time;
            Advance(now);
            if (Time > before)
                continue;
            if (_clocks.Where(partition => partition.Votes > 0)
                .MinBy(partition => partition.EarliestAhead) is not { EarliestAhead: var start } earliest)
                return;
            bool intoTheFuture = Time > 0 && Time <= now && start > now + lateness;
            int votesNeeded = start - Time <= Engine.LongestSilence ? VotesAfterPause : VotesAfterGap;
            if (intoTheFuture || _clocks.Sum(partition => partition.Votes) < votesNeeded)
                return;
            earliest.Follow(start);
        }
    }

    private void Rewind()
    {
        notice($"The flows have gone back in time from {EventTime.ToIso(Time)}; incidents close, and the clock follows them.");
        steps.Rewind();
        (Time, _rewinds) = (0, _rewinds + 1);
        foreach (PartitionClock partition in _clocks)
            partition.Rewind();
    }
}
