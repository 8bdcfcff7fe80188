using FlowGuard.Detection.Detectors;
using FlowGuard.Flows;
using FlowGuard.Service;
using FlowGuard.Streams;

namespace FlowGuard.Feeds.Folder;

/// <summary>Reads each capture or log that appears in a folder, once, when it is finished.</summary>
internal sealed class FolderFeed : IFeed, IStreamSource
{
    // Bounds the temporary file that sorting needs.
    private const long BatchBytes = 1L << 30;
    private const int FlowsPerTurn = 1024;

    // Logs are often rotated by the hour.
    private static readonly TimeSpan Patience = TimeSpan.FromHours(3);
    private static readonly TimeSpan PollEvery = TimeSpan.FromMilliseconds(500);

    private readonly ServiceContext _service;
    private readonly WatchedFolder _folder;
    private readonly FileLedger _ledger = new();
    private readonly HashSet<FileStamp> _refused = [];
    private readonly string _root;

    // How far into the current batch the stream is: the last start time, and how many flows of that time it has had.
    private (long Start, long Flows) _reached;
    private long _files, _unreadable, _skipped;

    public FolderFeed(ServiceContext service)
    {
        ServiceSettings settings = service.Settings.Service;
        if (!Directory.Exists(settings.Watch))
            throw new InputException($"{settings.Watch}: there is no such folder to watch");
        (_service, _root) = (service, Path.GetFullPath(settings.Watch));
        string[] own = [.. new[] { settings.State, settings.Model, service.Settings.Alerts.File }.OfType<string>()
            .Select(path => Path.TrimEndingDirectorySeparator(Path.GetFullPath(path)))];
        _folder = new WatchedFolder(_root, settings.WatchSettle, own);
    }

    public string Description => $"folder {_root}";

    public long Lag { get; private set; }

    public long Position => _files;

    public void Run(CancellationToken stop) => SoleStream.Run(_service, "folder", this, new(Patience), stream =>
    {
        while (!stop.IsCancellationRequested)
        {
            (List<FileStamp> finished, bool settling) = Look();
            if (finished.Count > 0 && ReadBatch(stream, finished, stop))
                continue;
            if (_service.StopAtEnd && !settling)
                break;
            stream.Clock.Wait(WallClock.Now);
            stream.Tend(WallClock.Now);
            stop.WaitHandle.WaitOne(PollEvery);
        }
    }, stop);

    public void Save(BinaryWriter writer)
    {
        writer.Write(_reached.Start);
        writer.Write(_reached.Flows);
        _ledger.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        _reached = (reader.ReadInt64(), reader.ReadInt64());
        _ledger.Load(reader);
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "files", _files));
        readings.Add(new(ReadingKind.Count, "files_unreadable", _unreadable));
        readings.Add(new(ReadingKind.Count, "records_skipped", _skipped));
        readings.Add(new(ReadingKind.Table, "known_files", _ledger.Count));
    }

    public void Dispose()
    {
    }

    private (List<FileStamp> Finished, bool Settling) Look()
    {
        List<FileStamp> files = [], finished = [];
        string? problem = null;
        try
        {
            _ledger.Forget(files = _folder.List());
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            problem = $"cannot list {_root}: {e.Message}";
        }

        if (_service.Status.Report(ServiceStatus.Input, problem) && problem is not null)
            _service.Log.InputProblem(problem);
        _refused.IntersectWith(files);
        bool settling = false;
        foreach (FileStamp file in files.Where(file => !_ledger.HasRead(file)))
        {
            Try(file, () =>
            {
                FileState state = _folder.StateOf(file);
                settling |= state == FileState.Settling;
                if (state == FileState.Finished)
                    finished.Add(file);
            });
        }

        Lag = finished.Count;
        return (finished, settling);
    }

    // Returns whether anything was achieved.
    private bool ReadBatch(FlowStream stream, List<FileStamp> files, CancellationToken stop)
    {
        bool resuming = _ledger.HasPlan;
        using var batch = new FileBatch(_service, _ledger);
        long bytes = 0;
        foreach (FileStamp file in files.TakeWhile(_ => !stop.IsCancellationRequested && (resuming || bytes < BatchBytes)))
        {
            Try(file, () => batch.Add(file, stop));
            bytes += file.Length;
        }

        if (stop.IsCancellationRequested)
            return false;
        batch.Seal();
        (_unreadable, _skipped) = (_unreadable + batch.Unreadable, _skipped + batch.Skipped);
        (long Start, long Flows) skip = _reached;
        while (batch.Flows.Next() is { IsEmpty: false } flows)
        {
            while (!flows.IsEmpty && (flows[0].Start < skip.Start || (flows[0].Start == skip.Start && skip.Flows-- > 0)))
                flows = flows[1..];
            for (; !flows.IsEmpty; flows = flows[Math.Min(flows.Length, FlowsPerTurn)..])
            {
                if (!Give(stream, flows[..Math.Min(flows.Length, FlowsPerTurn)], stop))
                    return false;
            }
        }

        _ledger.Complete(batch.Finished);
        (_reached, _files) = (default, _files + batch.Finished.Count);
        return resuming || batch.Finished.Count > 0;
    }

    private bool Give(FlowStream stream, ReadOnlySpan<Flow> flows, CancellationToken stop)
    {
        while (stream.IsBlocked && !stop.WaitHandle.WaitOne(PollEvery))
            stream.Tend(WallClock.Now);
        if (stop.IsCancellationRequested)
            return false;
        stream.Clock.LaneAt(0).Add(flows);
        foreach (ref readonly Flow flow in flows)
            _reached = (flow.Start, flow.Start == _reached.Start ? _reached.Flows + 1 : 1);
        stream.Clock.Advance(WallClock.Now);
        stream.Tend(WallClock.Now);
        return true;
    }

    // A file that cannot be opened is tried again, as its permissions may be put right, but is reported once.
    private void Try(FileStamp file, Action use)
    {
        try
        {
            use();
        }
        catch (Exception e) when (e is InputException or IOException or UnauthorizedAccessException)
        {
            if (!_refused.Add(file))
                return;
            _unreadable++;
            _service.Log.InputProblem(e.Message);
        }
    }
}
