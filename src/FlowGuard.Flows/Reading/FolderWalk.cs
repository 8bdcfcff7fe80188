using System.IO.Enumeration;

namespace FlowGuard.Flows.Reading;

/// <summary>
/// Finds the files in a folder to any depth, without hidden ones. Links are followed, and each real folder is searched once,
/// under its own name if it has one there.
/// </summary>
internal static class FolderWalk
{
    // As many as Linux follows in one path.
    private const int MostLinks = 40;

    private static readonly EnumerationOptions Options = new() { IgnoreInaccessible = false };

    /// <summary>Each file's path below the root as that was given, and its path without links.</summary>
    /// <param name="root">The folder.</param>
    /// <param name="isExcluded">Asked for the real path of each file and folder.</param>
    /// <param name="failed">Told of each folder that cannot be listed and each loop of links, with words that name it.</param>
    public static List<(string Path, string Real)> Files(
        string root, Func<string, bool> isExcluded, Action<string, string> failed)
    {
        List<(string, string)> files = [];
        HashSet<string> seen = [];
        Queue<(string Path, bool IsFolder)> links = new([(root, true)]);
        string? realRoot = null;
        while (links.TryDequeue(out (string Path, bool IsFolder) link))
        {
            Try(link.Path, () =>
            {
                string real = RealPath(link.Path);

                // A link back up would bring in everything beside the root.
                bool leadsUp = realRoot is not null && IsWithin(realRoot, real);
                realRoot ??= real;
                if (!leadsUp)
                    Add(link.Path, real, link.IsFolder);
            });
        }

        return files;

        void Add(string path, string real, bool isFolder)
        {
            if ((real != realRoot && isExcluded(real)) || !seen.Add(real))
                return;
            if (isFolder)
                Try(path, () => Search(path, real));
            else
                files.Add((path, real));
        }

        void Search(string folder, string real)
        {
            List<(string Name, bool IsFolder, bool IsLink)> entries = [.. new FileSystemEnumerable<(string, bool, bool)>(
                folder,
                (ref entry) =>
                    (entry.FileName.ToString(), entry.IsDirectory, entry.Attributes.HasFlag(FileAttributes.ReparsePoint)),
                Options)];
            entries.Sort((a, b) => string.CompareOrdinal(a.Name, b.Name));
            foreach ((string name, bool isFolder, bool isLink) in entries)
            {
                if (isLink)
                    links.Enqueue((Path.Join(folder, name), isFolder));
                else if (!isFolder || name != "lost+found")
                    Add(Path.Join(folder, name), Path.Join(real, name), isFolder);
            }
        }

        void Try(string path, Action use)
        {
            try
            {
                use();
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException)
            {
                failed(path, $"cannot list {path}: {Cause(e)}");
            }
        }
    }

    /// <summary>The full path with every link in it resolved, as far as the links can be read.</summary>
    /// <exception cref="IOException">The links form a loop.</exception>
    public static string RealPath(string path)
    {
        int followed = 0;
        return Resolve(path);

        string Resolve(string unresolved)
        {
            string full = Path.TrimEndingDirectorySeparator(Path.GetFullPath(unresolved));
            if (Path.GetDirectoryName(full) is not { } parent)
                return full;
            parent = Resolve(parent);
            full = Path.Join(parent, Path.GetFileName(full));
            return new FileInfo(full).LinkTarget is not { } target ? full
                : ++followed > MostLinks ? throw new IOException("its links form a loop")
                : Resolve(Path.Combine(parent, target));
        }
    }

    /// <summary>Whether a path is a folder's own, or below it.</summary>
    public static bool IsWithin(string path, string folder) => path.StartsWith(folder, StringComparison.Ordinal)
        && (path.Length == folder.Length || Path.EndsInDirectorySeparator(folder)
            || path[folder.Length] == Path.DirectorySeparatorChar);

    public static string Cause(Exception failure) => failure switch
    {
        UnauthorizedAccessException => "permission denied",
        FileNotFoundException or DirectoryNotFoundException => "no such file or folder",
        _ => failure.Message,
    };
}
