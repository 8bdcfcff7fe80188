namespace FlowGuard.Statistics.Tests;

internal static class SavedState
{
    /// <summary>Saves one object and loads another from it, which must read all that was written.</summary>
    public static void Copy(Action<BinaryWriter> save, Action<BinaryReader> load)
    {
        using var stream = new MemoryStream();
        save(new BinaryWriter(stream));
        stream.Position = 0;
        load(new BinaryReader(stream));
        Assert.Equal(stream.Length, stream.Position);
    }
}
