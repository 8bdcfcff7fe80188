using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Supervision;

namespace FlowGuard.Feeds.Folder;

/// <summary>Tells the service's health what the files of a folder give, and which of them cannot be read.</summary>
internal sealed class FolderHealth(Health health, string description, TimeSpan patience)
{
    // A finished file that is damaged stays so, and is news only for a while.
    private const long DamageShownFor = EventTime.Hour;

    // After flows, a few bad lines are no reason to doubt a log.
    private const int LeastBadBytes = 2048;

    private readonly InputMonitor _monitor = health.Inputs.Watch(
        new("folder", "byte") { Least = 1, LeastAfterFlows = LeastBadBytes, Patience = EventTime.From(patience) }, description);

    private readonly Dictionary<string, (string Cause, long Until)> _unread = [];
    private readonly Dictionary<string, long> _lengths = [];
    private IReadOnlyDictionary<string, string> _unlisted = new Dictionary<string, string>();

    public void NoteEarlierFlows() => _monitor.NoteEarlierFlows();

    public void Heartbeat() => health.Heartbeat(Health.Input);

    /// <summary>A file of this length has given so many new records; the cause says why there are none.</summary>
    public void Note(string path, long length, RecordCount records, string? cause)
    {
        long before = _lengths.GetValueOrDefault(path), bytes = length >= before ? length - before : length;
        _lengths[path] = length;
        if (bytes > 0 || !records.IsZero)
            _monitor.NoteLog(LogName.Of(path), new(records, cause) { Count = bytes });
    }

    /// <summary>Returns whether the file was being read until now.</summary>
    public bool NoteUnread(string path, string cause, bool isFinished = false)
    {
        bool isNew = !_unread.ContainsKey(path);
        _unread[path] = (cause, isFinished ? WallClock.Now + DamageShownFor : long.MaxValue);
        return isNew;
    }

    public void NoteReadable(string path) => _unread.Remove(path);

    /// <summary>Forgets the files that have gone, and takes the places that could not be listed.</summary>
    public void NoteListing(HashSet<string> paths, IReadOnlyDictionary<string, string> unlisted)
    {
        _unlisted = unlisted;
        foreach ((string path, (_, long until)) in _unread)
        {
            if (!paths.Contains(path) || until < WallClock.Now)
                _unread.Remove(path);
        }

        foreach (string gone in _lengths.Keys.Where(path => !paths.Contains(path)))
            _lengths.Remove(gone);
    }

    /// <summary>Passes on the changes to what cannot be read.</summary>
    public void Publish()
    {
        Dictionary<string, string> causes = new(_unlisted);
        foreach ((string path, (string cause, _)) in _unread)
            causes[path] = cause;
        _monitor.SetUnread(causes);
    }
}
