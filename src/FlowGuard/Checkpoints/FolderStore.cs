using FlowGuard.Flows;

namespace FlowGuard.Checkpoints;

/// <summary>Checkpoints as files, each written under another name, flushed to disk and then renamed.</summary>
internal sealed class FolderStore : ICheckpointStore
{
    private readonly string _folder;

    /// <exception cref="InputException">The folder cannot be made or written to.</exception>
    public FolderStore(string folder)
    {
        _folder = folder;
        try
        {
            // Checkpoints hold traffic.
            if (OperatingSystem.IsWindows())
                Directory.CreateDirectory(folder);
            else
                Directory.CreateDirectory(folder, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
            CreateAndDeleteFile();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"cannot keep state in '{folder}': {e.Message} Choose a folder with --state.", e);
        }
    }

    /// <summary>Keeps other processes from a stream that no consumer group guards, until the result is disposed.</summary>
    public IDisposable Claim(string stream)
    {
        try
        {
            return LockFile.Take(Path.Combine(_folder, $"{stream}.lock"));
        }
        catch (IOException e)
        {
            throw new InputException($"another FlowGuard is using the state in '{_folder}'; give each its own with --state", e);
        }
    }

    public List<StoredCheckpoint> Read(IReadOnlyCollection<string> streams, CancellationToken cancel) =>
    [
        .. from stream in streams
           from path in new[] { PathOf(stream, 0), PathOf(stream, 1) }
           where File.Exists(path)
           select new StoredCheckpoint(stream, path, File.ReadAllBytes(path)),
    ];

    public void Check(CancellationToken cancel)
    {
        try
        {
            CreateAndDeleteFile();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"cannot keep state in '{_folder}': {e.Message}", e);
        }
    }

    public void Write(string stream, int slot, ReadOnlyMemory<byte> content)
    {
        string path = PathOf(stream, slot), partial = path + ".tmp";
        try
        {
            using (var file = new FileStream(partial, FileMode.Create, FileAccess.Write, FileShare.None, bufferSize: 0))
            {
                file.Write(content.Span);
                file.Flush(flushToDisk: true);
            }

            File.Move(partial, path, overwrite: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"cannot write the checkpoint '{path}': {e.Message}", e);
        }
    }

    public void Dispose()
    {
    }

    private void CreateAndDeleteFile() =>
        File.Create(Path.Combine(_folder, Path.GetRandomFileName()), 1, FileOptions.DeleteOnClose).Dispose();

    private string PathOf(string stream, int slot) => Path.Combine(_folder, $"{stream}.{slot}.checkpoint");
}
