namespace FlowGuard.Flows.Sorting;

/// <summary>A private temporary file, made on first use.</summary>
/// <param name="folder">Where it goes; null for the temporary folder.</param>
internal sealed class SpillFile(string? folder = null) : IDisposable
{
    private FileStream? _file;
    private long _length;

    private string Folder => folder ?? Path.GetTempPath();

    /// <summary>Writes bytes, and returns the offset of the first.</summary>
    public long Append(ReadOnlySpan<byte> bytes)
    {
        try
        {
            _file ??= Create();
            RandomAccess.Write(_file.SafeFileHandle, bytes, _length);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException(
                $"cannot sort the flows in {Folder}; set TMPDIR to a folder with room. {e.Message}", e);
        }

        _length += bytes.Length;
        return _length - bytes.Length;
    }

    /// <summary>Fills a buffer from an offset, as far as the file goes.</summary>
    public void Read(long offset, Span<byte> buffer)
    {
        for (Span<byte> rest = buffer[..(int)Math.Min(buffer.Length, _length - offset)]; !rest.IsEmpty;)
        {
            int count = RandomAccess.Read(_file!.SafeFileHandle, rest, offset);
            offset += count > 0 ? count : throw new EndOfStreamException("The temporary file of sorted flows was cut short.");
            rest = rest[count..];
        }
    }

    public void Dispose() => _file?.Dispose();

    private FileStream Create()
    {
        string path = Path.Combine(Folder, Path.GetRandomFileName());
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.ReadWrite, BufferSize = 0 };
        if (OperatingSystem.IsWindows())
            options.Options = FileOptions.DeleteOnClose;
        else
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        var file = new FileStream(path, options);

        // Without a name it goes when the process does, however that ends.
        if (!OperatingSystem.IsWindows())
            File.Delete(path);
        return file;
    }
}
