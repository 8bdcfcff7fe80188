using FlowGuard.Flows.Reading;

namespace FlowGuard.Feeds.Folder;

/// <summary>Lists a folder's files, to any depth, and tells which of them are finished.</summary>
internal sealed class WatchedFolder(string root, TimeSpan settle, string[] ownPaths)
{
    // Where the system cannot say whether the newest file is still open, it must rest this many times longer.
    private const int UnsureFactor = 12;
    private static readonly string[] UnfinishedEndings = [".tmp", ".part", ".partial", ".filepart"];

    // By folder, since asking takes longer than reading a small file.
    private readonly Dictionary<string, bool> _areRemote = [];
    private Dictionary<FileStamp, DateTime> _firstSeen = [];
    private Dictionary<string, DateTime> _pathsSeen = [];
    private Dictionary<string, string>? _failedBefore;
    private DateTime _newest;

    /// <summary>The folders and files that the last listing could not look at, each with words that name it.</summary>
    public Dictionary<string, string> Unlisted { get; private set; } = [];

    /// <summary>Oldest first.</summary>
    public List<FileStamp> List()
    {
        Dictionary<string, string> failed = [];
        List<FileStamp> files =
        [
            .. FolderWalk.Files(root, ownPaths.Contains, failed.Add).Select(file => StampOf(file.Path, file.Real, failed))
                .OfType<FileStamp>().OrderBy(file => file.Modified).ThenBy(file => file.Path, StringComparer.Ordinal),
        ];

        // What fails only once was probably being moved by rotation.
        Unlisted = failed.Where(place => place.Key == root || _failedBefore?.ContainsKey(place.Key) != false).ToDictionary();
        _failedBefore = failed;
        _areRemote.Clear();
        _firstSeen = files.ToDictionary(file => file, file => _firstSeen.GetValueOrDefault(file, DateTime.UtcNow));
        _pathsSeen = files.ToDictionary(file => file.Path, file => _pathsSeen.GetValueOrDefault(file.Path, DateTime.UtcNow));
        _newest = files.Count > 0 ? files[^1].Modified : default;
        return files;
    }

    /// <summary>Whether a file may be missing from the last listing only because its place could not be looked at.</summary>
    public bool IsHidden(string path) => _failedBefore?.Keys.Any(place => FolderWalk.IsWithin(path, place)) == true;

    /// <summary>Whether a listed file has been there for as long as one must rest to be finished.</summary>
    public bool IsKnownForLong(string path) => DateTime.UtcNow - _pathsSeen[path] >= settle;

    public FileState StateOf(FileStamp file)
    {
        // A file server's clock may be ahead of ours.
        TimeSpan rested = DateTime.UtcNow - (file.Modified < _firstSeen[file] ? file.Modified : _firstSeen[file]);
        string folder = Path.GetDirectoryName(file.Path)!;
        if (!_areRemote.TryGetValue(folder, out bool isRemote))
            _areRemote[folder] = isRemote = WriterProbe.IsRemote(folder);
        return (isRemote ? null : WriterProbe.IsOpenForWriting(file.Path)) switch
        {
            true => FileState.Open,
            null when file.Modified == _newest && rested < settle * UnsureFactor => FileState.Settling,
            _ => rested < settle ? FileState.Settling : FileState.Finished,
        };
    }

    private static FileStamp? StampOf(string path, string real, Dictionary<string, string> failed)
    {
        if (UnfinishedEndings.Any(ending => path.EndsWith(ending, StringComparison.OrdinalIgnoreCase)))
            return null;
        try
        {
            var file = new FileInfo(real);
            if (file.Exists)
                return file.Length > 0 ? new FileStamp(path, file.Length, file.LastWriteTimeUtc) : null;

            // This one says why not.
            File.GetAttributes(real);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            failed[path] = $"cannot read {path}{(real == path ? "" : $", which leads to {real}")}: {FolderWalk.Cause(e)}";
        }

        return null;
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
