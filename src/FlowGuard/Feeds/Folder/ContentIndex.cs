namespace FlowGuard.Feeds.Folder;

/// <summary>Finds the known content that a file has, in a time that does not grow with the number of files.</summary>
internal sealed class ContentIndex
{
    private readonly Dictionary<(long End, ulong Digest), FileRegistry.Content> _byEnd = [];
    private readonly Dictionary<ulong, FileRegistry.Content> _byMark = [];

    // Where contents end after each mark, and how many end there.
    private readonly SortedSet<(ulong Parent, long End)> _ends = [];
    private readonly Dictionary<(ulong Parent, long End), int> _endCounts = [];

    public void Add(FileRegistry.Content content)
    {
        Fingerprint print = content.Fingerprint;
        _byEnd[(print.End, print.Digests[^1])] = content;
        foreach (ulong mark in print.Digests.AsSpan(..^1))
            _byMark[mark] = content;
        _ends.Add((print.Parent, print.End));
        _endCounts[(print.Parent, print.End)] = _endCounts.GetValueOrDefault((print.Parent, print.End)) + 1;
    }

    public void Remove(FileRegistry.Content content)
    {
        Fingerprint print = content.Fingerprint;
        if (_byEnd.GetValueOrDefault((print.End, print.Digests[^1])) == content)
            _byEnd.Remove((print.End, print.Digests[^1]));
        foreach (ulong mark in print.Digests.Where(mark => _byMark.GetValueOrDefault(mark) == content))
            _byMark.Remove(mark);
        if (--_endCounts[(print.Parent, print.End)] > 0)
            return;
        _endCounts.Remove((print.Parent, print.End));
        _ends.Remove((print.Parent, print.End));
    }

    /// <summary>The longest content that the file has in whole, as it was or with more after it.</summary>
    public FileRegistry.Content? FindWithin(ContentSample file)
    {
        for (int marks = file.Marks.Count; marks >= 0; marks--)
        {
            ulong parent = marks == 0 ? 0 : file.Marks[marks - 1];
            foreach ((_, long end) in _ends.GetViewBetween((parent, 0), (parent, file.Length)).Reverse())
            {
                if (_byEnd.TryGetValue((end, file.DigestAt(end, marks)), out FileRegistry.Content? content))
                    return content;
            }
        }

        return null;
    }

    /// <summary>A content that is longer than the file, and agrees with it at all of the file's marks.</summary>
    public FileRegistry.Content? FindLonger(ContentSample file) =>
        file.Marks is [.., ulong last] && _byMark.GetValueOrDefault(last) is { } content && content.Fingerprint.End > file.Length
            ? content
            : null;
}
