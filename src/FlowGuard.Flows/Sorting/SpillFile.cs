namespace FlowGuard.Flows.Sorting;

/// <summary>A private temporary file, made on first use.</summary>
internal sealed class SpillFile : IDisposable
{
    private FileStream? _file;
    private long _length;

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
                $"cannot sort the flows in {Path.GetTempPath()}; set TMPDIR to a folder with room. {e.Message}", e);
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

    private static FileStream Create()
    {
        string path = Path.GetTempFileName();
        FileOptions options = OperatingSystem.IsWindows() ? FileOptions.DeleteOnClose : FileOptions.None;
        var file = new FileStream(path, FileMode.Open, FileAccess.ReadWrite, FileShare.None, 0, options);

        // Without a name it goes when the process does, however that ends.
        if (!OperatingSystem.IsWindows())
            File.Delete(path);
        return file;
    }
}
