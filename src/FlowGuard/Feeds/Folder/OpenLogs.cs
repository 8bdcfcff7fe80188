using FlowGuard.Flows;
using FlowGuard.Flows.Live;
using FlowGuard.Supervision;

namespace FlowGuard.Feeds.Folder;

/// <summary>
/// Keeps the followed logs open, so that their last lines are read even where rotation moves them out of the folder.
/// </summary>
internal sealed class OpenLogs : IDisposable
{
    private const int Limit = 256;

    // A writer goes on with a renamed file until it is told to reopen. A deleted file takes up disk space until it is closed.
    private const long KeepMovedFor = EventTime.Minute;

    private readonly Dictionary<FileRegistry.Content, (LogFile File, long ChangedAt)> _logs = [];

    public int Count => _logs.Count;

    /// <summary>Takes over a file, unless one with the same content is open. Returns whether it did.</summary>
    public bool TryAdd(FileRegistry.Content content, LogFile file)
    {
        if (_logs.ContainsKey(content))
            return false;
        if (_logs.Count >= Limit)
            Close(_logs.MinBy(log => log.Value.ChangedAt).Key);
        _logs[content] = (file, WallClock.Now);
        return true;
    }

    /// <summary>The logs that have grown since the last call, refreshed.</summary>
    public List<(FileRegistry.Content Content, LogFile File)> Grown()
    {
        List<(FileRegistry.Content, LogFile)> grown = [];
        foreach ((FileRegistry.Content content, (LogFile file, long changedAt)) in _logs.ToArray())
        {
            if (IsOver(file, changedAt, out bool hasGrown))
            {
                Close(content);
            }
            else if (hasGrown)
            {
                _logs[content] = (file, WallClock.Now);
                grown.Add((content, file));
            }
        }

        return grown;
    }

    public void Dispose() => Array.ForEach([.. _logs.Keys], Close);

    // After truncation the file has other content, which is found in the folder like any new file's.
    private static bool IsOver(LogFile file, long changedAt, out bool hasGrown)
    {
        hasGrown = false;
        try
        {
            return file.HasChanged ? !(hasGrown = file.Refresh()) : WallClock.Now - changedAt > KeepMovedFor && file.HasMoved;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return true;
        }
    }

    private void Close(FileRegistry.Content content)
    {
        if (content.Sessions is not null)
            (content.Position, content.Sessions) = (default, null);
        _logs[content].File.Dispose();
        _logs.Remove(content);
    }
}
