using FlowGuard.Flows;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Reading;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Folder;

/// <summary>The unread records of files that were ready together, merged by time as a replay would merge them.</summary>
internal sealed class FileBatch(
    FileRegistry registry, OpenLogs openLogs, ReadOptions options, FolderHealth health, ILogger logger) : IDisposable
{
    // A log that is followed for weeks must not fill ours with its bad lines.
    private const int MostWarnings = 20;

    // A growing file that cannot be read is tried from the same place each time, for no more than this share of the time.
    private const int RestPerFailure = 20;

    // Until this much is written, the header may be incomplete.
    private const int ShortestUnreadable = 4096;

    private readonly Dictionary<FileRegistry.Content, RecordCount> _taken = [];
    private readonly Dictionary<FileRegistry.Content, (LogPosition, SessionTable?)> _positions = [];
    private readonly List<(FileStamp, FileRegistry.Content)> _finished = [];
    private SortedFlows? _flows;

    // The latest complaint about the file that is being read.
    private string? _cause;

    /// <summary>After a restart in mid-batch, exactly the records that were planned are read again.</summary>
    public bool IsResuming { get; } = registry.HasPlan;

    public int FinishedFiles => _finished.Count;

    public long Skipped { get; private set; }

    public long Unreadable { get; private set; }

    /// <summary>Returns false, if it may, for a file that lacks a header which a later file of the batch may have.</summary>
    public bool AddFinished(FileStamp file, bool mayPutOff, CancellationToken stop)
    {
        using var log = new LogFile(file.Path);
        log.Refresh();
        health.NoteReadable(file.Path);
        health.Heartbeat();
        var sample = new ContentSample(log);
        FileRegistry.Content content = registry.Identify(sample, isFinished: true)!;
        RecordCount before = Taken(content);
        if (IsResuming && !content.Planned.Exceeds(before))
            return true;
        _cause = null;
        try
        {
            if (log.HasLines && (log.HasHole || log.BeginsWithLongLine || content.Position.Offset > 0
                || registry.HeaderAt(file.Path) is not null))
                ReadLines(content, log, finished: true, stop);
            else
                ReadWhole(content, file.Path, sample, stop);
        }
        catch (Exception e) when (e is InputException or IOException)
        {
            if (mayPutOff && e.InnerException is NoFlowsException && TableHeaders.Of(sample.Head).Length == 0)
                return false;
            Unreadable++;
            if (e.InnerException is not NoFlowsException { IsEmpty: true })
                registry.NoteUnreadable(file);
            logger.InputProblem(e.Message);
            NoteFailure(file.Path, e, isFinished: true);
        }

        health.Note(file.Path, log.Length, Taken(content) - before, _cause);
        if (!IsResuming)
            _finished.Add((file, content));
        if (Taken(content).Flows > before.Flows)
            logger.FileRead(Taken(content).Flows - before.Flows, file.Path);
        return true;
    }

    /// <summary>Takes the whole lines of a growing file. Returns false where it is to be offered again.</summary>
    public bool AddGrowing(string path, CancellationToken stop)
    {
        LogFile? log = new(path);
        try
        {
            log.Refresh();
            if (!log.HasLines || registry.Identify(new ContentSample(log), isFinished: false) is not { } content)
            {
                health.NoteReadable(path);
                health.Note(path, log.Length, default, $"{path} is still being written, and is read once it is finished");
                return true;
            }

            bool done = AddGrowing(content, log, stop);
            if (!Taken(content).IsZero && openLogs.TryAdd(content, log))
            {
                logger.Following(path);
                log = null;
            }

            return done;
        }
        finally
        {
            log?.Dispose();
        }
    }

    /// <inheritdoc cref="AddGrowing(string, CancellationToken)"/>
    public bool AddGrowing(FileRegistry.Content content, LogFile log, CancellationToken stop)
    {
        long started = WallClock.Now;
        if (started < content.RetryAt)
            return false;
        RecordCount before = Taken(content);
        _cause = null;
        try
        {
            if (!IsResuming || content.Planned.Exceeds(before))
                ReadLines(content, log, finished: false, stop);
            health.NoteReadable(log.Path);
        }
        catch (Exception e) when (e is InputException or IOException)
        {
            _cause = e.Message;
            if (log.Length >= ShortestUnreadable || !Taken(content).IsZero)
            {
                if (content.RetryAt == 0)
                {
                    Unreadable++;
                    logger.InputProblem(e.Message);
                }

                NoteFailure(log.Path, e, isFinished: false);
                content.RetryAt = WallClock.Now + (RestPerFailure * (WallClock.Now - started));
            }
        }

        health.Note(log.Path, log.Length, Taken(content) - before, _cause);
        return !IsResuming;
    }

    /// <summary>Sorts the flows, and notes in the registry which they are.</summary>
    public void Seal()
    {
        _flows?.Complete();
        if (IsResuming && registry.Planned - _taken.Sum(taken => taken.Value.Flows - taken.Key.Done.Flows) is > 0 and var missing)
            logger.InputProblem($"The folder no longer has {missing:N0} flows that were being read at the checkpoint");
        foreach ((FileRegistry.Content content, RecordCount records) in _taken)
            registry.Plan(content, records);
    }

    /// <inheritdoc cref="SortedFlows.Next"/>
    public ReadOnlySpan<Flow> Next() => _flows is null ? [] : _flows.Next();

    /// <summary>Notes in the registry that all the flows have been taken.</summary>
    public void Complete()
    {
        registry.Complete(_finished);

        // A batch that resumes may have parsed lines beyond those that it took.
        foreach ((FileRegistry.Content content, var reached) in _positions.Where(_ => !IsResuming))
            (content.Position, content.Sessions) = reached;
    }

    public void Dispose() => _flows?.Dispose();

    private RecordCount Taken(FileRegistry.Content content) => _taken.GetValueOrDefault(content, content.Done);

    // A file of another kind is nothing that should have been read, and a header alone has lost nothing.
    private void NoteFailure(string path, Exception failure, bool isFinished)
    {
        _cause = failure.InnerException is NoFlowsException { IsEmpty: true } ? null : failure.Message;
        if (failure.InnerException is not NoFlowsException)
            health.NoteUnread(path, failure.Message, isFinished);
    }

    // A table that was truncated under its writer goes on without its header.
    private byte[] MissingHeader(FileRegistry.Content content, string path, ReadOnlySpan<byte> head) =>
        TableHeaders.Of(head).Length > 0 || !Utf8Stream.IsText(head) ? []
        : content.Header.Length > 0 ? TableHeaders.Of(content.Header)
        : registry.Tables.For(path);

    private void ReadWhole(FileRegistry.Content content, string path, ContentSample sample, CancellationToken stop)
    {
        try
        {
            Read([]);
            if (!Taken(content).IsZero)
                registry.Tables.Note(path, sample.Head);
        }
        catch (InputException e)
            when (e.InnerException is NoFlowsException && MissingHeader(content, path, sample.Head) is { Length: > 0 } header)
        {
            try
            {
                Read(header);
                content.Header = content.Header.Length > 0 ? content.Header : header;
            }
            catch (InputException second) when (second.InnerException is NoFlowsException)
            {
                throw new InputException(e.Message, e.InnerException);
            }
        }

        void Read(byte[] header)
        {
            var input =
                new InputSet([path], options, logger.InputProblem) { NeedsFlows = false, SkipsLongLines = true, Header = header };
            input.Read(Taker(content, seen: default), progress: null, stop);
            Skipped += input.Skipped;
        }
    }

    private void ReadLines(FileRegistry.Content content, LogFile log, bool finished, CancellationToken stop)
    {
        (LogPosition position, SessionTable? sessions) =
            _positions.GetValueOrDefault(content, (content.Position, content.Sessions));
        var tail = new LogTail(log, options, Warn)
        {
            Position = position,
            Sessions = sessions ?? new(),
            Header = content.Header,
        };
        try
        {
            if (Read() is { } refusal)
            {
                tail.Header = registry.HeaderAt(log.Path) ?? MissingHeader(content, log.Path, log.Head);
                if (tail.Header.Length == 0 || Read() is not null || Taken(content).IsZero)
                    throw new InputException($"{log.Path}: {refusal.Message}", refusal);
                content.Header = tail.Header;
            }

            if (!tail.Position.Records.IsZero)
                registry.NoteHeader(log.Path, tail.Preamble);
        }
        finally
        {
            Skipped += tail.Skipped;
            if (tail.Sessions.Reports > 0 && (finished || tail.SessionsAreAhead))
                _positions[content] = default;
            else if (tail.Header == content.Header)
                _positions[content] = (tail.Position, tail.Sessions.Reports > 0 ? tail.Sessions : null);
        }

        NoFlowsException? Read()
        {
            try
            {
                tail.Read(finished, Taker(content, tail.Position.Records), stop);
                return null;
            }
            catch (NoFlowsException e)
            {
                return e;
            }
        }

        void Warn(string message)
        {
            _cause = message;
            if (content.Warnings.Count < MostWarnings && content.Warnings.Add(message))
                logger.InputProblem(content.Warnings.Count < MostWarnings ? message : $"{message}; more are only counted");
        }
    }

    // Takes a file's records from a known one on, except those that were taken before or are beyond the plan.
    private Action<ReadOnlySpan<Flow>> Taker(FileRegistry.Content content, RecordCount seen)
    {
        RecordCount from = Taken(content), until = IsResuming ? content.Planned : RecordCount.All;
        return records =>
        {
            for (int start = 0, end; start < records.Length; start = end)
            {
                // A run of flows, or of names.
                bool areNames = records[start].IsName;
                for (end = start + 1; end < records.Length && records[end].IsName == areNames;)
                    end++;
                ReadOnlySpan<Flow> unread = areNames
                    ? Between(records[start..end], from.Names - seen.Names, until.Names - seen.Names)
                    : Between(records[start..end], from.Flows - seen.Flows, until.Flows - seen.Flows);
                if (!unread.IsEmpty)
                    (_flows ??= new()).Add(unread);
                seen += areNames ? new(0, end - start) : new(end - start, 0);
            }

            _taken[content] = RecordCount.Max(from, RecordCount.Min(seen, until));
            health.Heartbeat();
        };

        static ReadOnlySpan<Flow> Between(ReadOnlySpan<Flow> run, long first, long end) =>
            run[(int)Math.Clamp(first, 0, run.Length)..(int)Math.Clamp(Math.Max(first, end), 0, run.Length)];
    }
}
