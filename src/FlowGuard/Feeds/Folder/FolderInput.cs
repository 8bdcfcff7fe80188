using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Reading;
using FlowGuard.Streams;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Folder;

/// <summary>Reads each record in a folder once: a log's lines as they are written, and other files when finished.</summary>
internal sealed class FolderInput : ILocalInput
{
    // Bounds the temporary file that sorting needs.
    private const long BatchBytes = 1L << 30;
    private const int FlowsPerTurn = 1024;
    private const long ListEvery = EventTime.Second / 2;

    // A large folder is listed less often, so that listing takes no more than about a tenth of the time.
    private const int RestPerListing = 10;

    // In units of the time that a file must rest.
    private const int LongestWaitForOthers = 3;

    private readonly ReadOptions _options;
    private readonly TimeSpan _settle;
    private readonly bool _stopAtEnd;
    private readonly FolderHealth _health;
    private readonly ILogger _log;
    private readonly WatchedFolder _folder;
    private readonly FileRegistry _registry = new();
    private readonly OpenLogs _openLogs = new();
    private readonly string _root;

    // Each unfinished file as it was when its lines were last read.
    private readonly Dictionary<string, FileStamp> _followed = [];
    private FileBatch? _batch;
    private ArraySegment<Flow> _unread = new([]);

    // How far into the current batch the stream is: the last start time, and how many flows of that time it has had.
    private (long Start, long Flows) _reached, _toSkip;
    private long _listedAt, _restUntil, _waitUntil, _readySince, _files, _batches, _unreadable, _skipped;

    /// <param name="folder">What is watched.</param>
    /// <param name="settle">How long a file must be unchanged to count as finished.</param>
    /// <param name="ownPaths">The service's own files and folders, which are never read.</param>
    /// <param name="options">How files are read.</param>
    /// <param name="stopAtEnd">Whether the service ends with what the folder holds.</param>
    /// <param name="health">Is told what cannot be read, and what gives no flows.</param>
    /// <param name="log">Is told of each file.</param>
    public FolderInput(
        string folder, TimeSpan settle, IEnumerable<string> ownPaths, ReadOptions options, bool stopAtEnd, Health health,
        ILogger log)
    {
        if (IsMissing(folder))
            throw new InputException($"{folder}: there is no such folder to watch");
        _options = options;
        _settle = settle;
        _stopAtEnd = stopAtEnd;
        _log = log;
        _root = Path.GetFullPath(folder);
        _health = new FolderHealth(health, Description, Timing.SilentAfter);
        _folder = new WatchedFolder(_root, settle, [.. ownPaths.Select(FolderWalk.RealPath)]);
    }

    public string Name => "folder";

    public string Description => $"folder {_root}";

    // Logs are often rotated by the hour.
    public FeedTiming Timing { get; } = new(TimeSpan.FromHours(3));

    public bool KnowsExporters => false;

    public bool IsAtEnd { get; private set; }

    public long Lag { get; private set; }

    public long Position => _files + _batches;

    // What the folder holds at the start is older than what other inputs receive, so event time waits for it to settle.
    public void Start(ManualResetEventSlim arrived) =>
        _waitUntil = WallClock.Now + EventTime.From(_settle) + (4 * ListEvery);

    public bool Poll(CancellationToken stop)
    {
        if (_batch is not null && !Refill())
            EndBatch();
        while (_batch is null && WallClock.Now - _listedAt >= ListEvery && !stop.IsCancellationRequested)
        {
            BeginBatch(stop);
            if (_batch is not null && !Refill())
                EndBatch();
        }

        return _batch is not null || WallClock.Now < _waitUntil;
    }

    public ReadOnlySpan<Flow> Take()
    {
        ReadOnlySpan<Flow> flows = _unread[..Math.Min(_unread.Count, FlowsPerTurn)];
        _unread = _unread[flows.Length..];
        foreach (ref readonly Flow flow in flows)
            _reached = (flow.Start, flow.Start == _reached.Start ? _reached.Flows + 1 : 1);
        return flows;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_reached.Start);
        writer.Write(_reached.Flows);
        _registry.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        _reached = (reader.ReadInt64(), reader.ReadInt64());
        _registry.Load(reader);
        if (_registry.HasGivenFlows)
            _health.NoteEarlierFlows();
    }

    public void SaveSections(BinaryWriter writer)
    {
        Sections.Write(writer, "followed logs", 1, _registry.SavePositions);
        Sections.Write(writer, "names in files", 1, _registry.SaveNameCounts);
        Sections.Write(writer, "fingerprints of files", 1, _registry.SaveFingerprints);
        Sections.Write(writer, "table headers", 1, _registry.Tables.Save);
    }

    public void LoadSections(Sections sections)
    {
        sections.Load("followed logs", _registry.LoadPositions);
        sections.Load("names in files", _registry.LoadNameCounts);
        sections.Load("fingerprints of files", _registry.LoadFingerprints);
        sections.Load("table headers", _registry.Tables.Load);
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "files", _files));
        readings.Add(new(ReadingKind.Count, "files_unreadable", _unreadable));
        readings.Add(new(ReadingKind.Count, "records_skipped", _skipped));
        readings.Add(new(ReadingKind.Table, "known_files", _registry.Count));
        readings.Add(new(ReadingKind.Table, "followed_logs", _openLogs.Count));
    }

    public void Dispose()
    {
        _batch?.Dispose();
        _openLogs.Dispose();
    }

    // One that may not be looked at is reported like any other that cannot be listed, since permissions can be put right.
    private static bool IsMissing(string folder)
    {
        try
        {
            return !File.GetAttributes(folder).HasFlag(FileAttributes.Directory);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return e is not UnauthorizedAccessException;
        }
    }

    private List<FileStamp> List()
    {
        long started = WallClock.Now;
        List<FileStamp> files = _folder.List();
        if (_stopAtEnd && _folder.Unlisted.TryGetValue(_root, out string? cause))
            throw new InputException(cause);
        HashSet<string> paths = [.. files.Select(file => file.Path)];
        _registry.Forget([.. files], _folder.IsHidden);
        _health.NoteListing(paths, _folder.Unlisted);
        foreach (string gone in _followed.Keys.Where(path => !paths.Contains(path)))
            _followed.Remove(gone);
        _restUntil = _stopAtEnd ? 0 : WallClock.Now + (RestPerListing * (WallClock.Now - started));
        return files;
    }

    // Returns the files to read now, oldest first, and whether others are about to be ready.
    private (List<(FileStamp File, bool IsFinished)> Ready, bool Settling) Choose()
    {
        List<(FileStamp File, bool IsFinished)> ready = [];
        bool settling = false, arriving = false;
        foreach (FileStamp file in List().Where(file => !_registry.HasRead(file)))
        {
            Try(file, () =>
            {
                FileState state = _folder.StateOf(file);
                arriving |= state != FileState.Finished && _registry.HeaderAt(file.Path) is null
                    && (state == FileState.Settling || !_folder.IsKnownForLong(file.Path));
                if (state == FileState.Finished)
                    ready.Add((file, true));
                else if (_followed.GetValueOrDefault(file.Path) == file)
                    settling |= state == FileState.Settling;
                else if (!MayFollow(file))
                    settling = true;
                else if (!_stopAtEnd || !_followed.ContainsKey(file.Path))
                    ready.Add((file, false));
            });
        }

        return WaitsForOthers(arriving && ready.Exists(file => file.IsFinished)) ? ([], true) : (ready, settling);
    }

    // An hour's logs are copied in one after another, and conn.log before those with its names.
    private bool WaitsForOthers(bool areArriving)
    {
        long now = WallClock.Now;
        _readySince = !areArriving ? 0 : _readySince == 0 ? now : _readySince;
        long longest = LongestWaitForOthers * EventTime.From(_settle);
        if (areArriving && _options.Names && !_registry.HasPlan && now - _readySince < longest)
            return true;
        _readySince = 0;
        return false;
    }

    // A new file gets time to be finished, so that files that are copied in together are merged.
    private bool MayFollow(FileStamp file) =>
        _followed.ContainsKey(file.Path) || _registry.HeaderAt(file.Path) is not null || _folder.IsKnownForLong(file.Path)
        || _registry.HasPlan;

    private void BeginBatch(CancellationToken stop)
    {
        bool lists = WallClock.Now >= _restUntil || _registry.HasPlan;
        (List<(FileStamp File, bool IsFinished)> ready, bool settling) = lists ? Choose() : ([], true);
        Lag = ready.Count(file => file.IsFinished);
        var batch = new FileBatch(_registry, _openLogs, _options, _health, _log);
        bool achieved = Fill(batch, ready, stop) || batch.IsResuming;
        if (!_stopAtEnd && !batch.IsResuming && _readySince == 0)
            _openLogs.Grown().ForEach(log => batch.AddGrowing(log.Content, log.File, stop));
        _health.Publish();
        _listedAt = WallClock.Now;
        if (stop.IsCancellationRequested)
        {
            batch.Dispose();
            return;
        }

        batch.Seal();
        _batch = batch;
        _toSkip = _reached;
        _unreadable += batch.Unreadable;
        _skipped += batch.Skipped;
        _waitUntil = settling || achieved ? _waitUntil : 0;
        IsAtEnd = !settling && !achieved;
    }

    // Returns whether any file could be opened. A file without a header comes after those that may have it.
    private bool Fill(FileBatch batch, List<(FileStamp File, bool IsFinished)> ready, CancellationToken stop)
    {
        List<FileStamp> growing = [], putOff = [];
        long bytes = 0;
        bool opened = false;
        foreach ((FileStamp file, bool finished) in ready.TakeWhile(
            _ => (batch.IsResuming || bytes < BatchBytes) && !stop.IsCancellationRequested))
        {
            if (!finished)
            {
                growing.Add(file);
                continue;
            }

            opened |= Try(file, () =>
            {
                if (!batch.AddFinished(file, mayPutOff: true, stop))
                    putOff.Add(file);
                bytes += file.Length;
            });
        }

        foreach (FileStamp file in growing)
        {
            opened |= Try(file, () =>
            {
                if (batch.AddGrowing(file.Path, stop))
                    _followed[file.Path] = file;
            });
        }

        putOff.ForEach(file => Try(file, () => batch.AddFinished(file, mayPutOff: false, stop)));
        if (batch.IsResuming || bytes >= BatchBytes)
            _restUntil = 0;
        return opened;
    }

    // Returns whether the batch has more flows.
    private bool Refill()
    {
        while (_unread.Count == 0 && _batch!.Next() is { IsEmpty: false } flows)
        {
            while (!flows.IsEmpty && (flows[0].Start < _toSkip.Start || (flows[0].Start == _toSkip.Start && _toSkip.Flows-- > 0)))
                flows = flows[1..];
            Flow[] buffer = _unread.Array!.Length >= flows.Length ? _unread.Array : new Flow[flows.Length];
            flows.CopyTo(buffer);
            _unread = new(buffer, 0, flows.Length);
        }

        IsAtEnd &= _unread.Count == 0;
        return _unread.Count > 0;
    }

    private void EndBatch()
    {
        _batch!.Complete();
        _files += _batch.FinishedFiles;
        _batches += _reached == default ? 0 : 1;
        _reached = default;

        // More files may be waiting behind these.
        if (_batch.IsResuming || _batch.FinishedFiles > 0)
            _listedAt = 0;
        _batch.Dispose();
        _batch = null;
    }

    // A file that cannot be opened is tried again, as its permissions may be put right, but is counted once.
    private bool Try(FileStamp file, Action use)
    {
        try
        {
            use();
            return true;
        }
        catch (Exception e) when (e is InputException or IOException or UnauthorizedAccessException)
        {
            // Rotation may have moved it since the folder was listed.
            string cause = e is InputException ? e.Message : $"{file.Path}: {FolderWalk.Cause(e)}";
            if (File.Exists(file.Path) && _health.NoteUnread(file.Path, cause))
                _unreadable++;
            return false;
        }
    }
}
