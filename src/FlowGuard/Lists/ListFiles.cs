using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;

namespace FlowGuard.Lists;

/// <summary>Reads the watchlists, the popular domains and the geo databases, and hands them to the engines.</summary>
internal sealed class ListFiles
{
    private readonly FileSet<Watchlist> _watchlists;
    private readonly FileSet<HashSet<string>> _popular;
    private readonly FileSet<GeoDatabase> _databases;
    private bool _hasPopular;

    private ListFiles(LocalLists lists, Action<string> warn)
    {
        _watchlists = new(nameof(DetectionOptions.Watchlists), ReadWatchlist, all => lists.Watchlists = all);
        _popular = new(nameof(DetectionOptions.PopularDomains),
            (path, _) => PopularFile.Parse(path, ListText.Read(path)), all => lists.PopularDomains = all.FirstOrDefault([]));
        _databases = new(nameof(DetectionOptions.GeoDatabases),
            (path, _) => new GeoDatabase(path, warn), all => lists.Locate = address => GeoDatabase.Locate(all, address));

        // A failed download leaves an empty file. One that is emptied on purpose can keep a comment.
        Watchlist ReadWatchlist(string path, bool hasEarlier) => ListText.Read(path) is var text && text.Count == 0 && hasEarlier
            ? throw new InputException($"{path}: it is empty")
            : WatchlistFile.Parse(path, text, _hasPopular, warn);
    }

    /// <summary>Reads the files for the first time.</summary>
    /// <param name="options">Name the files, and take what is read from them, now and later.</param>
    /// <param name="warn">Is told of what a file has that cannot be used.</param>
    /// <exception cref="UsageException">Lists each file that cannot be used.</exception>
    public static ListFiles Open(DetectionOptions options, Action<string> warn)
    {
        List<string> mistakes = [];
        var files = new ListFiles(options.Lists, warn);
        files.Refresh(options, _ => { }, (mistake, _) => mistakes.Add(mistake));
        return mistakes.Count == 0 ? files : throw new UsageException(string.Join("\n  ", mistakes));
    }

    /// <inheritdoc cref="FileSet{T}.Refresh"/>
    public void Refresh(DetectionOptions options, Action<string> loaded, Action<string, bool> failed)
    {
        _hasPopular = !string.IsNullOrWhiteSpace(options.PopularDomains);
        _popular.Refresh(_hasPopular ? [options.PopularDomains!] : [], loaded, failed);
        _watchlists.Refresh(options.Watchlists, loaded, failed);
        _databases.Refresh(options.GeoDatabases, loaded, failed);
    }
}
