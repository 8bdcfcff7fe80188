using System.IO.Hashing;
using System.Text;
using FlowGuard.Detection;
using FlowGuard.Detection.Sharding;
using FlowGuard.Detection.State;
using FlowGuard.Streams;

namespace FlowGuard.Feeds.Sharded;

/// <summary>
/// Closes a step once every shard has reported on it or has passed it. A shard that was restarted repeats its reports, and they
/// are dropped, unless their findings are new: those, and any others that have missed their step, count for the current one.
/// So do the findings of a shard that has followed wrong timestamps ahead of the others; they would wait for that time.
/// </summary>
/// <param name="shards">How many there are.</param>
/// <param name="lateness">The shards' clocks agree to within about this.</param>
/// <param name="next">Gives a shard's next message, or null where it has not arrived.</param>
internal sealed class ReportMerger(int shards, long lateness, Func<int, ShardMessage?> next)
{
    // Steps with findings are few, so this many reach back further than a restarted shard does.
    private const int StepsRemembered = 4096;

    private readonly Shard[] _shards = [.. Enumerable.Range(0, shards).Select(_ => new Shard())];

    /// <summary>Tells which shard has run ahead of the others, and how far.</summary>
    public event Action<int, long>? ShardRanAhead;

    /// <summary>The steps before this time are closed.</summary>
    public long Time { get; private set; }

    /// <summary>How many flows the steps have had, since this was made.</summary>
    public long Flows { get; private set; }

    public long Repeated { get; private set; }

    public long Late { get; private set; }

    public long RanAhead { get; private set; }

    private IEnumerable<Shard> InStep => _shards.Where(shard => !shard.HasGoneBack);

    /// <summary>Closes the next step or passes a shard that is ahead, and returns false where it must wait for a shard.</summary>
    public bool Advance(Engine engine, long now)
    {
        for (int i = 0; i < _shards.Length; i++)
        {
            _shards[i].IsAhead &= _shards[i].Until > Time + Tolerance(engine);

            // One shard's time has gone back, but the others have gone well on.
            if (_shards[i].HasGoneBack && Time > _shards[i].Until + Tolerance(engine))
                BeginEpoch(_shards[i], engine, now);
            while (_shards[i].Waiting is null && next(i) is { } message)
                Take(_shards[i], message, engine, now);
        }

        if (!InStep.Any())
            return Rewind(engine, now);
        Time = Math.Max(Time, InStep.Min(shard => shard.Time));
        engine.AdvanceTo(Time);
        if (InStep.FirstOrDefault(shard => HasSkippedTraffic(shard, Tolerance(engine))) is { Waiting: { } early } ahead)
        {
            ahead.Waiting = null;
            NoteAhead(ahead, early.From);
            Take(ahead, early, engine, now);
            return true;
        }

        if (InStep.Any(IsAwaited))
            return false;
        Shard[] due = [.. InStep.Where(shard => shard.Time <= Time)];
        StepReport[] reports = Array.ConvertAll(due, shard => shard.Waiting!.Report!);
        foreach (Shard shard in due)
        {
            shard.Remember(shard.Waiting!.Report!);
            shard.Until = shard.Waiting.Until;
            shard.CoveredUntil = shard.Waiting.Coverage.Until;
            shard.Waiting = null;
        }

        Flows += reports.Sum(report => (long)report.Flows.Count);
        engine.Merge(reports);
        Time += engine.StepLength;
        return true;
    }

    /// <summary>Whether the next step waits for a shard that has done all it can, as have those that are ahead.</summary>
    public bool IsCaughtUp(Func<FlowsDone, bool> isAll) => InStep.Any(shard => IsAwaited(shard) && isAll(shard.Done))
        && Array.TrueForAll(_shards, shard => !shard.IsAhead || isAll(shard.Done));

    /// <summary>Follows the shards whose time has gone back, and returns whether there are any.</summary>
    public bool Rewind(Engine engine, long now)
    {
        if (!Array.Exists(_shards, shard => shard.HasGoneBack))
            return false;
        engine.Rewind();
        Time = 0;
        foreach (Shard shard in _shards.Where(shard => shard.HasGoneBack))
            BeginEpoch(shard, engine, now);
        return true;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Time);
        foreach (Shard shard in _shards)
        {
            writer.Write(shard.Epoch);
            writer.Write(shard.Until);
            shard.Done.Save(writer);
            writer.Write(shard.Waiting is not null);
            shard.Waiting?.Save(writer);
            writer.WriteList(shard.Digests, step =>
            {
                writer.Write(step.Key);
                writer.Write(step.Value);
            });
        }
    }

    public void Load(BinaryReader reader)
    {
        Time = reader.ReadInt64();
        foreach (Shard shard in _shards)
        {
            shard.Epoch = reader.ReadInt64();
            shard.Until = reader.ReadInt64();
            shard.Done = FlowsDone.Load(reader);
            shard.Waiting = reader.ReadBoolean() ? ShardMessage.Load(reader) : null;
            for (int left = reader.ReadInt32(); left > 0; left--)
                shard.Digests.Add(reader.ReadInt64(), reader.ReadUInt64());
        }
    }

    public void SaveAhead(BinaryWriter writer)
    {
        foreach (Shard shard in _shards)
        {
            writer.Write(shard.IsAhead);
            (shard.Waiting?.Coverage ?? default).Save(writer);
        }
    }

    public void LoadAhead(BinaryReader reader)
    {
        foreach (Shard shard in _shards)
        {
            shard.IsAhead = reader.ReadBoolean();
            var coverage = StepCoverage.Load(reader);
            shard.Waiting = shard.Waiting is { } waiting ? waiting with { Coverage = coverage } : null;
        }
    }

    private long Tolerance(Engine engine) => (2 * lateness) + engine.StepLength;

    // Every shard has a flow of each step that has any, so a real pause is a gap for all of them.
    private bool HasSkippedTraffic(Shard shard, long tolerance)
    {
        (_, long start, long end) = shard.Waiting?.Coverage ?? default;
        return Time > start + tolerance && Time < end - tolerance
            && Array.Exists(_shards, other => other.CoveredUntil > start + tolerance && other.CoveredUntil < end - tolerance);
    }

    private void NoteAhead(Shard shard, long time)
    {
        if (shard.IsAhead)
            return;
        shard.IsAhead = true;
        RanAhead++;
        ShardRanAhead?.Invoke(Array.IndexOf(_shards, shard), time - Time);
    }

    private bool IsAwaited(Shard shard) => shard.Waiting is null && shard.Until <= Time;

    private void BeginEpoch(Shard shard, Engine engine, long now)
    {
        ShardMessage first = shard.Waiting!;
        shard.Waiting = null;
        shard.Epoch = first.Epoch;
        shard.Until = shard.CoveredUntil = 0;
        shard.IsAhead = false;
        shard.Digests.Clear();
        Take(shard, first, engine, now);
    }

    private void Take(Shard shard, ShardMessage message, Engine engine, long now)
    {
        if (message.Epoch < shard.Epoch)
        {
            Repeated += message.Report is null ? 0 : 1;
            return;
        }

        if (message.Epoch > shard.Epoch && message.Until > 0)
        {
            shard.Waiting = message;
            if (shard.IsAhead || message.From >= Time - PartitionClock.StaleAfter)
                BeginEpoch(shard, engine, now);
            return;
        }

        // The wall clock shows a shard to be ahead at once.
        if (Time > 0 && Time <= now && message.From > now + Engine.LongestSilence)
            NoteAhead(shard, message.From);
        if (message.Report is { } report && report.Start >= Math.Max(shard.Until, Time) && !shard.IsAhead)
        {
            shard.Waiting = message;
            return;
        }

        if (message.Report is not null)
            TakeOutOfStep(shard, message.Report, engine);
        shard.Done = message.Done ?? shard.Done;
        shard.CoveredUntil = Math.Max(shard.CoveredUntil, message.Coverage.Until);
        shard.Until = Math.Max(shard.Until, message.Until);
    }

    private void TakeOutOfStep(Shard shard, StepReport report, Engine engine)
    {
        if (!shard.Remember(report))
        {
            Repeated++;
            return;
        }

        Late++;
        engine.MergeLate(report);
    }

    private sealed class Shard
    {
        public long Epoch { get; set; }

        /// <summary>Its reports of the steps before this time have been used.</summary>
        public long Until { get; set; }

        /// <summary>The end of the latest of those steps in which it had any flow.</summary>
        public long CoveredUntil { get; set; }

        /// <summary>Whether its time is that of wrong timestamps, which the others have not followed.</summary>
        public bool IsAhead { get; set; }

        /// <summary>A report whose step has not come, or the first message of a new epoch.</summary>
        public ShardMessage? Waiting { get; set; }

        public FlowsDone Done { get; set; } = FlowsDone.None;

        /// <summary>Who was found doing what, by step.</summary>
        public SortedList<long, ulong> Digests { get; } = [];

        public long Time => Waiting?.From ?? Until;

        public bool HasGoneBack => Waiting?.Epoch > Epoch;

        /// <summary>Returns whether the report has findings that its step did not have before.</summary>
        public bool Remember(StepReport report)
        {
            if (report.Findings.Count == 0 || (Digests.Count >= StepsRemembered && report.Start < Digests.GetKeyAtIndex(0)))
                return false;
            ulong digest = XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(string.Join(
                ' ', report.Findings.Select(finding => $"{finding.Kind} {finding.Source} {finding.Destination}"))));
            if (Digests.TryGetValue(report.Start, out ulong known) && known == digest)
                return false;
            Digests[report.Start] = digest;
            if (Digests.Count > StepsRemembered)
                Digests.RemoveAt(0);
            return true;
        }
    }
}
