using FlowGuard.Flows;

namespace FlowGuard.Lists;

/// <summary>The files of one setting, each with the last good content that was read from it.</summary>
/// <param name="setting">The setting's name.</param>
/// <param name="read">Reads a file, given whether a good content is at hand.</param>
/// <param name="use">Takes the contents whenever they have changed.</param>
internal sealed class FileSet<T>(string setting, Func<string, bool, T> read, Action<T[]> use)
    where T : class
{
    private List<Entry> _files = [];

    /// <summary>Reads the files that are new, and those that have changed but not since the last call.</summary>
    /// <param name="paths">The files that the setting names now.</param>
    /// <param name="loaded">Is told of each file that was read.</param>
    /// <param name="failed">Is told of each that could not be, and whether its earlier content stays.</param>
    public void Refresh(IEnumerable<string> paths, Action<string> loaded, Action<string, bool> failed)
    {
        T[] before = Contents();
        _files = [.. paths.Distinct().Select(path => _files.Find(file => file.Path == path) ?? new Entry(path))];
        foreach (Entry file in _files)
        {
            // A download that writes in place is not over while the file still grows.
            string? earlier = file.Seen;
            file.Seen = FileStamp.Of(file.Path);
            if (file.Seen == file.Read || (earlier ?? file.Seen) != file.Seen)
                continue;
            file.Read = file.Seen;
            try
            {
                file.Content = read(file.Path, file.Content is not null);
                loaded(file.Path);
            }
            catch (InputException e)
            {
                failed($"Detection:{setting}: {e.Message}", file.Content is not null);
            }
        }

        T[] after = Contents();
        if (after.SequenceEqual(before))
            return;
        use(after);
        foreach (IDisposable old in before.Except(after).OfType<IDisposable>())
            old.Dispose();
    }

    private T[] Contents() => [.. _files.Select(file => file.Content).OfType<T>()];

    private sealed record Entry(string Path)
    {
        public string? Seen { get; set; }

        public string? Read { get; set; }

        public T? Content { get; set; }
    }
}
