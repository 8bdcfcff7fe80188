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
/// </summary>
/// <param name="shards">How many there are.</param>
/// <param name="lateness">The shards' clocks agree to within about this.</param>
/// <param name="next">Gives a shard's next message, or null where it has not arrived.</param>
internal sealed class ReportMerger(int shards, long lateness, Func<int, ShardMessage?> next)
{
    // Steps with findings are few, so this many reach back further than a restarted shard does.
    private const int StepsRemembered = 4096;

    private readonly Shard[] _shards = [.. Enumerable.Range(0, shards).Select(_ => new Shard())];

    /// <summary>The steps before this time are closed.</summary>
    public long Time { get; private set; }

    /// <summary>How many flows the steps have had, since this was made.</summary>
    public long Flows { get; private set; }

    public long Repeated { get; private set; }

    public long Late { get; private set; }

    private IEnumerable<Shard> InStep => _shards.Where(shard => !shard.HasGoneBack);

    /// <summary>Closes the next step, and returns false where it must wait for a shard.</summary>
    public bool Advance(Engine engine, long now)
    {
        for (int i = 0; i < _shards.Length; i++)
        {
            // One shard's time has gone back, but the others have gone well on.
            if (_shards[i].HasGoneBack && Time > _shards[i].Until + (2 * lateness) + engine.StepLength)
                BeginEpoch(_shards[i], engine, now);
            while (_shards[i].Waiting is null && next(i) is { } message)
                Take(_shards[i], message, engine, now);
        }

        if (!InStep.Any())
            return Rewind(engine, now);
        Time = Math.Max(Time, InStep.Min(shard => shard.Time));
        engine.AdvanceTo(Time);
        if (InStep.Any(IsAwaited))
            return false;
        Shard[] due = [.. InStep.Where(shard => shard.Time <= Time)];
        StepReport[] reports = Array.ConvertAll(due, shard => shard.Waiting!.Report!);
        foreach (Shard shard in due)
        {
            shard.Remember(shard.Waiting!.Report!);
            shard.Until = shard.Waiting.Until;
            shard.Waiting = null;
        }

        Flows += reports.Sum(report => (long)report.Flows.Count);
        engine.Merge(reports);
        Time += engine.StepLength;
        return true;
    }

    /// <summary>Whether the next step waits for a shard that has done all it can.</summary>
    public bool IsCaughtUp(Func<FlowsDone, bool> isAll) => InStep.Any(shard => IsAwaited(shard) && isAll(shard.Done));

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

    private bool IsAwaited(Shard shard) => shard.Waiting is null && shard.Until <= Time;

    private void BeginEpoch(Shard shard, Engine engine, long now)
    {
        ShardMessage first = shard.Waiting!;
        shard.Waiting = null;
        shard.Epoch = first.Epoch;
        shard.Until = 0;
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
            if (message.From >= Time - PartitionClock.StaleAfter)
                BeginEpoch(shard, engine, now);
            return;
        }

        // A shard that has followed wild timestamps on its own would be waited for until their time came.
        bool isAhead = Time > 0 && Time <= now && message.From > now + Engine.LongestSilence;
        if (message.Report is { } report && report.Start >= Math.Max(shard.Until, Time) && !isAhead)
        {
            shard.Waiting = message;
            return;
        }

        if (message.Report is not null)
            TakeOutOfStep(shard, message.Report, engine);
        shard.Done = message.Done ?? shard.Done;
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
