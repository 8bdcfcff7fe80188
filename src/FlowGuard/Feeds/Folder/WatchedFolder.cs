using System.IO.Enumeration;

namespace FlowGuard.Feeds.Folder;

/// <summary>Lists a folder's files, to any depth, and tells which of them are finished.</summary>
internal sealed class WatchedFolder(string root, TimeSpan settle, string[] ownPaths)
{
    // Where the system cannot say whether the newest file is still open, it must rest this many times longer.
    private const int UnsureFactor = 12;
    private static readonly string[] UnfinishedEndings = [".tmp", ".part", ".partial", ".filepart"];

    private Dictionary<FileStamp, DateTime> _firstSeen = [];
    private Dictionary<string, DateTime> _pathsSeen = [];
    private DateTime _newest;

    /// <summary>Oldest first.</summary>
    /// <exception cref="IOException">The folder is gone.</exception>
    public List<FileStamp> List()
    {
        var entries = new FileSystemEnumerable<FileStamp?>(
            root, (ref entry) => StampOf(entry.ToFullPath()), new() { RecurseSubdirectories = true })
        {
            ShouldIncludePredicate = (ref entry) => !entry.IsDirectory,
            ShouldRecursePredicate = (ref entry) => !entry.Attributes.HasFlag(FileAttributes.ReparsePoint)
                && !ownPaths.Contains(entry.ToFullPath()),
        };
        List<FileStamp> files =
            [.. entries.OfType<FileStamp>().OrderBy(file => file.Modified).ThenBy(file => file.Path, StringComparer.Ordinal)];
        _firstSeen = files.ToDictionary(file => file, file => _firstSeen.GetValueOrDefault(file, DateTime.UtcNow));
        _pathsSeen = files.ToDictionary(file => file.Path, file => _pathsSeen.GetValueOrDefault(file.Path, DateTime.UtcNow));
        _newest = files.Count > 0 ? files[^1].Modified : default;
        return files;
    }

    /// <summary>Whether a listed file has been there for as long as one must rest to be finished.</summary>
    public bool IsKnownForLong(string path) => DateTime.UtcNow - _pathsSeen[path] >= settle;

    public FileState StateOf(FileStamp file)
    {
        // A file server's clock may be ahead of ours.
        TimeSpan rested = DateTime.UtcNow - (file.Modified < _firstSeen[file] ? file.Modified : _firstSeen[file]);
        return WriterProbe.IsOpenForWriting(file.Path) switch
        {
            true => FileState.Open,
            null when file.Modified == _newest && rested < settle * UnsureFactor => FileState.Settling,
            _ => rested < settle ? FileState.Settling : FileState.Finished,
        };
    }

    private FileStamp? StampOf(string path)
    {
        if (ownPaths.Contains(path) || UnfinishedEndings.Any(ending => path.EndsWith(ending, StringComparison.OrdinalIgnoreCase)))
            return null;
        try
        {
            var file = new FileInfo(path);
            return (file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true))
                is FileInfo { Exists: true, Length: > 0 } target
                ? new FileStamp(path, target.Length, target.LastWriteTimeUtc)
                : null;
        }
        catch (IOException)
        {
            return null; // It was removed just now, or is a loop of links.
        }
    }
}

/// <summary>A file as it was at one moment.</summary>
internal sealed record FileStamp(string Path, long Length, DateTime Modified);

internal enum FileState
{
    Open,
    Settling,
    Finished,
}
