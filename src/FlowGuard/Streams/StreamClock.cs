using FlowGuard.Detection;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Streams;

/// <summary>
/// Merges lanes by event time and closes the engine's steps, the allowed lateness behind the slowest lane that still has flows.
/// Arguments named <c>now</c> are the wall clock. Incidents stay open through the longest pause that is normal for the feed.
/// </summary>
internal sealed class StreamClock(Engine engine, long lateness, long longestPause, Action<string> notice)
{
    // At the end of the data no quorum will come, so fewer flows are believed: two after a pause, ten after a long gap.
    private const int VotesAfterPause = 2;
    private const int VotesAfterGap = 10;

    private readonly List<Lane> _lanes = [];
    private long _movedAt, _waitingSince, _rewinds;

    /// <summary>The event time that every lane has reached or has been passed at; 0 before the first flows.</summary>
    public long Time { get; private set; }

    public long Flows => _lanes.Sum(lane => lane.Flows);

    public Lane LaneAt(int index)
    {
        while (_lanes.Count <= index)
        {
            _lanes.Add(new Lane(engine, lateness));
            _lanes[^1].Follow(Time);
        }

        return _lanes[index];
    }

    /// <summary>Closes the steps that are complete, and returns the index of the lane to read next, or -1 to wait.</summary>
    public int Advance(long now)
    {
        if (_movedAt == 0)
            _movedAt = _waitingSince = now;
        if (_lanes.TrueForAll(lane => lane.HasGoneBack))
            Rewind();
        int next = -1;
        long slowest = long.MaxValue, settled = 0;
        for (int i = 0; i < _lanes.Count; i++)
        {
            Lane lane = _lanes[i];
            slowest = Math.Min(slowest, lane.Time);
            settled = lane.IsSettled ? Math.Max(settled, lane.Time) : settled;
            if (lane.HasMore && !lane.HasGoneBack && (next < 0 || lane.Time < _lanes[next].Time))
                next = i;
        }

        // An empty lane is passed only on the word of a settled one:
        // flows sent along with newer ones may still be on their way to it.
        long time = next < 0 ? Math.Max(slowest, settled) : _lanes[next].IsSettled ? _lanes[next].Time : slowest;
        if (next >= 0 && time < _lanes[next].Time)
            next = -1;
        if (time > Time)
        {
            (Time, _movedAt, _waitingSince) = (time, now, now);
            foreach (Lane lane in _lanes)
                lane.Follow(time);
            engine.AdvanceTo(time - lateness);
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
        if (_lanes.Exists(lane => lane.HasMore && !lane.HasGoneBack))
            return;
        foreach (Lane lane in _lanes)
        {
            // On a quiet link a flow is as far ahead as the wait for it was long.
            if (lane.Votes > 0 && lane.EarliestAhead <= Time + (now - _movedAt) + (lateness / 2))
                lane.Follow(lane.EarliestAhead);
        }

        Advance(now);
        if (_lanes.TrueForAll(lane => lane.IsSettled))
            BelieveLastFlows(now);
        long waited = now - _waitingSince;
        if (waited >= lateness && _lanes.Exists(lane => lane.HasGoneBack))
            Rewind();
        else if (waited >= lateness + Math.Max(Engine.LongestSilence, longestPause))
            engine.Finish();
        else if (Time > 0)
            engine.AdvanceTo(Time + Math.Min(waited - lateness, engine.StepLength));
    }

    /// <summary>No lane can be read further for now. Returns false where one can be after all.</summary>
    public bool Conclude(long now)
    {
        if (_lanes.Exists(lane => lane.HasGoneBack))
        {
            Rewind();
            return false;
        }

        BelieveLastFlows(now);
        return true;
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "flows_received", Flows));
        readings.Add(new(ReadingKind.Count, "timestamps_repaired", _lanes.Sum(lane => lane.Repaired)));
        readings.Add(new(ReadingKind.Count, "clock_rewinds", _rewinds));
        readings.Add(new(ReadingKind.Table, "held_flows", _lanes.Sum(lane => lane.Held)));
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Time);
        writer.WriteList(_lanes, lane => lane.Save(writer));
    }

    public void Load(BinaryReader reader)
    {
        Time = reader.ReadInt64();
        for (int i = 0, count = reader.ReadInt32(); i < count; i++)
            LaneAt(i).Load(reader);
    }

    private void BelieveLastFlows(long now)
    {
        while (true)
        {
            long before = Time;
            Advance(now);
            if (Time > before)
                continue;
            if (_lanes.Where(lane => lane.Votes > 0)
                .MinBy(lane => lane.EarliestAhead) is not { EarliestAhead: var start } earliest)
                return;
            bool intoTheFuture = Time > 0 && Time <= now && start > now + lateness;
            if (intoTheFuture
                || _lanes.Sum(lane => lane.Votes) < (start - Time <= Engine.LongestSilence ? VotesAfterPause : VotesAfterGap))
                return;
            earliest.Follow(start);
        }
    }

    private void Rewind()
    {
        notice($"The flows have gone back in time from {EventTime.ToIso(Time)}; incidents close, and the clock follows them.");
        engine.Rewind();
        (Time, _rewinds) = (0, _rewinds + 1);
        foreach (Lane lane in _lanes)
            lane.Rewind();
    }
}
