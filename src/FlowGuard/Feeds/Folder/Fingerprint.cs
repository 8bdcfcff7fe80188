namespace FlowGuard.Feeds.Folder;

/// <summary>
/// Tells one file's content from another's, and from its own beginnings. It has a digest at each of the marks 4 kB, 8 kB, 16 kB
/// and so on before its end, and one at the end. Each is seeded with the one before.
/// </summary>
internal sealed record Fingerprint(long End, ulong[] Digests)
{
    public const int FirstMark = 4096;

    /// <summary>The digest at the last mark; 0 where there is none before the end.</summary>
    public ulong Parent => Digests.Length > 1 ? Digests[^2] : 0;

    public static long Mark(int index) => (long)FirstMark << index;
}
