using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Terminal;

namespace FlowGuard.Outputs;

/// <summary>
/// Appends one alert a line to a file, or to standard output. The file is opened each time, so it may be rotated.
/// </summary>
internal sealed class FileOutput : IAlertOutput
{
    public const string StandardOutput = "-";
    private readonly string _path;
    private readonly AlertFormat _format;

    // Standard output and pipes stay open, since closing one would tell its reader that the alerts have ended.
    private readonly Stream? _pipe;

    /// <summary>Makes sure that the file can be written, and leaves what it holds.</summary>
    public FileOutput(string path, AlertFormat format, bool readerMayLeave = false)
    {
        (_path, _format) = (path, format);
        Stream stream = path == StandardOutput ? StandardStream.Output(readerMayLeave) : Open(FileMode.Append);
        if (stream.CanSeek)
            stream.Dispose();
        else
            _pipe = stream;
    }

    public string Name => "file";

    public string Description => _path == StandardOutput ? "standard output" : $"file {_path}";

    public void Empty()
    {
        if (_pipe is null)
            Open(FileMode.Create).Dispose();
    }

    public void Send(Alert alert, CancellationToken cancel)
    {
        byte[] line = [.. alert.Render(_format), (byte)'\n'];
        if (_pipe is not null)
        {
            WriteTo(_pipe, line);
            return;
        }

        using FileStream file = Open(FileMode.Append);
        file.Write(EndsMidLine(file.Length) ? [(byte)'\n', .. line] : line);
        file.Flush(flushToDisk: true);
    }

    public void Dispose() => _pipe?.Dispose();

    // A named pipe may get another reader, but standard output cannot.
    private void WriteTo(Stream pipe, byte[] line)
    {
        try
        {
            pipe.Write(line);
        }
        catch (IOException e) when (_path == StandardOutput && e.HResult is StandardStream.BrokenPipe or StandardStream.NotOpen)
        {
            throw new OutputClosedException(e.Message);
        }
    }

    // As after a crash or a full disk.
    private bool EndsMidLine(long length)
    {
        if (length == 0)
            return false;
        using var file = new FileStream(_path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite) { Position = length - 1 };
        return file.ReadByte() != '\n';
    }

    private FileStream Open(FileMode mode)
    {
        try
        {
            return new FileStream(_path, mode, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new IOException($"cannot write alerts to '{_path}': {e.Message}", e);
        }
    }
}
