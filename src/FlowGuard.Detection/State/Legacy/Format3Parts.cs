namespace FlowGuard.Detection.State.Legacy;

/// <summary>Passes over the parts of formats 2 and 3 that the library has taken the place of.</summary>
internal static class Format3Parts
{
    private const int Shapes = 1 << 13, Types = 12;

    /// <summary>The shapes that the network had had, the type of each, and each type's typical one.</summary>
    public static void SkipAlphabet(Archive archive) => archive.Values<byte>(new byte[(2 * Shapes) + (sizeof(ushort) * Types)]);

    /// <summary>Whether a model is of all of a host's connections, which two reserved protocol numbers stood for.</summary>
    public static bool IsOfHostStreams(byte protocol) => protocol >= 254;

    /// <summary>A host's conversations that had lasted and stopped.</summary>
    public static void SkipEndedChannels(Archive archive)
    {
        for (int left = archive.Pass(false) ? archive.Pass(0) : 0; left > 0; left--)
            _ = (archive.Pass(0U), archive.Pass(0L), archive.Pass(0L));
    }
}
