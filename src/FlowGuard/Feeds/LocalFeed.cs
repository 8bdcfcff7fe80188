using FlowGuard.Checkpoints;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Streams;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds;

/// <summary>One stream of all the inputs on this machine, merged by event time as partitions are.</summary>
internal sealed class LocalFeed(
    IEnumerable<ILocalInput> inputs, ExporterMonitor exporters, StreamFactory streams, CheckpointSource checkpoints, string group,
    Lifetime lifetime, Health health, ILogger log) : IFeed, IStreamSource
{
    // With fewer, a few long flows could be most of them.
    private const int FlowsToJudgeLateness = 1000;
    private static readonly TimeSpan IdleWait = TimeSpan.FromMilliseconds(100);

    private readonly ManualResetEventSlim _arrived = new();
    private readonly List<IDisposable> _claims = [];
    private readonly HashSet<ILocalInput> _reportedLate = [];

    // The first is the one that the checkpoint is named after. Each has the partition clock of its index.
    private readonly List<ILocalInput> _inputs = [.. inputs];

    public string Description => string.Join(" and ", _inputs.Select(input => input.Description));

    public ExporterMonitor Exporters => exporters;

    public long Lag => _inputs.Sum(input => input.Lag);

    public long Position => _inputs.Sum(input => input.Position);

    public void Run(CancellationToken stop)
    {
        var timing = new FeedTiming(_inputs.Max(input => input.Timing.SilentAfter), _inputs.Max(input => input.Timing.Delay));
        FlowStream stream = streams.Open(this, OpenCheckpoints(stop), StreamRole.All, timing);
        stream.Clock.PartitionAt(_inputs.Count - 1);
        stream.Start();
        health.Report(Health.Input, null);
        try
        {
            _inputs.ForEach(input => input.Start(_arrived));
            while (!stop.IsCancellationRequested && !(lifetime.StopAtEnd && _inputs.TrueForAll(input => input.IsAtEnd)))
                TakeTurn(stream, stop);
        }
        catch (InputException)
        {
            Drain(stream, atEnd: false, stop);
            throw;
        }

        if (!stop.IsCancellationRequested)
            stream.Clock.EndOfInput(WallClock.Now);
        Drain(stream, atEnd: !stop.IsCancellationRequested, stop);
    }

    public void Save(BinaryWriter writer) => _inputs[0].Save(writer);

    public void Load(BinaryReader reader) => _inputs[0].Load(reader);

    public void SaveSections(BinaryWriter writer)
    {
        foreach (ILocalInput input in _inputs.Skip(1))
            Sections.Write(writer, $"input {input.Name}", 1, input.Save);
        _inputs.ForEach(input => input.SaveSections(writer));
    }

    public void LoadSections(Sections sections)
    {
        foreach (ILocalInput input in _inputs.Skip(1))
            sections.Load($"input {input.Name}", input.Load);
        _inputs.ForEach(input => input.LoadSections(sections));
    }

    // Inputs share names such as flows_dropped, and a metric may appear only once.
    public void Read(List<Reading> readings)
    {
        List<Reading> all = [];
        _inputs.ForEach(input => input.Read(all));
        readings.AddRange(all.GroupBy(reading => (reading.Kind, reading.Name)).Select(
            same => same.First() with { Value = same.Sum(reading => reading.Value), High = same.Sum(reading => reading.High) }));
    }

    public void Dispose()
    {
        _inputs.ForEach(input => input.Dispose());
        _claims.ForEach(claim => claim.Dispose());
        _arrived.Dispose();
    }

    // A service that is given a further input goes on from the checkpoint that it has.
    private CheckpointSeries OpenCheckpoints(CancellationToken stop)
    {
        if (checkpoints.Store is FolderStore folder)
            _inputs.ForEach(input => _claims.Add(folder.Claim(input.Name)));
        List<StoredCheckpoint> stored = checkpoints.Store.Read(_inputs.ConvertAll(NameOf), stop);
        if (_inputs.Find(input => stored.Exists(slot => slot.Stream == NameOf(input))) is { } first && _inputs.Remove(first))
            _inputs.Insert(0, first);
        return checkpoints.Open(NameOf(_inputs[0]), stored);

        string NameOf(ILocalInput input) =>
            checkpoints.Store is FolderStore ? input.Name : $"{group}.{input.Name}".Replace('/', '_');
    }

    private void TakeTurn(FlowStream stream, CancellationToken stop)
    {
        _arrived.Reset();
        for (int i = 0; i < _inputs.Count; i++)
            stream.Clock.PartitionAt(i).HasMore = _inputs[i].Poll(stop);
        if (stream.IsBlocked)
        {
            stop.WaitHandle.WaitOne(IdleWait);
        }
        else if (stream.Clock.Advance(WallClock.Now) is int next && (next < 0 || !Take(stream, next)))
        {
            stream.Clock.Wait(WallClock.Now);
            if (!_inputs.TrueForAll(input => input.IsAtEnd) || !lifetime.StopAtEnd)
                _arrived.Wait(IdleWait, CancellationToken.None);
        }

        stream.Maintain(WallClock.Now);
    }

    private bool Take(FlowStream stream, int index)
    {
        ILocalInput input = _inputs[index];
        PartitionClock clock = stream.Clock.PartitionAt(index);
        ReadOnlySpan<Flow> flows = input.Take();
        clock.Add(flows);
        if (_inputs.Count == 1)
            return !flows.IsEmpty;
        if (!input.KnowsExporters)
            Exporters.Note(ExporterName.Labelled(input.Name), flows.CountFlows(), longestPause: input.Timing.SilentAfter);
        if (clock.Late >= FlowsToJudgeLateness && 2 * clock.Late > clock.Flows && _reportedLate.Add(input))
        {
            log.InputProblem($"{clock.Late:N0} of {clock.Flows:N0} flows from {input.Description} came after their step "
                + "had closed; raise Service:Lateness, or give this input a service of its own");
        }

        return !flows.IsEmpty;
    }

    private void Drain(FlowStream stream, bool atEnd, CancellationToken stop)
    {
        for (int i = 0; i < _inputs.Count; i++)
        {
            for (bool more = _inputs[i].Stop(); more;)
                more = Take(stream, i);
        }

        stream.Clock.Advance(WallClock.Now);
        using CancellationTokenSource timeout = lifetime.DrainTimeout(atEnd, stop);
        stream.Drain(timeout.Token);
    }
}
