using FlowGuard.Terminal;

namespace FlowGuard.Commands;

/// <summary>A file that a command writes whole at its end, such as a model or a report; - is standard output.</summary>
internal sealed class OutputFile
{
    private readonly string _path, _content;

    /// <summary>Makes sure that the file can be written, before the work that would be lost if it could not.</summary>
    public OutputFile(string path, string content)
    {
        (_path, _content) = (path, content);
        if (Directory.Exists(path))
            throw Failure("it is a folder");
        Guarded(() =>
        {
            if (!IsStandardOutput && Replaceable() is { } file)
                File.Create(Partial(file), bufferSize: 1, FileOptions.DeleteOnClose).Dispose();
        });
    }

    public bool IsStandardOutput => _path == "-";

    /// <summary>The file that a path leads to through any links; null where it is missing, empty, a device or a pipe.</summary>
    public static string? WithContent(string path) =>
        new FileInfo(path) is { Exists: true } file
        && (file.ResolveLinkTarget(returnFinalTarget: true) ?? file) is FileInfo { Exists: true, Length: > 0 } target
            ? target.FullName
            : null;

    /// <summary>Replaces the file in one step, so that a failure leaves the old one whole.</summary>
    public void Write(Action<Stream> write) => Guarded(() =>
    {
        if (IsStandardOutput || Replaceable() is not { } file)
        {
            using Stream direct = IsStandardOutput
                ? StandardStream.Output(readerMayLeave: true)
                : new FileStream(_path, FileMode.Open, FileAccess.Write);
            write(direct);
            return;
        }

        try
        {
            using (FileStream partial = File.Create(Partial(file)))
            {
                if (!OperatingSystem.IsWindows() && File.Exists(file))
                    File.SetUnixFileMode(partial.SafeFileHandle, File.GetUnixFileMode(file));
                write(partial);
                partial.Flush(flushToDisk: true);
            }

            File.Move(Partial(file), file, overwrite: true);
        }
        finally
        {
            File.Delete(Partial(file));
        }
    });

    private static string Partial(string file) => $"{file}.{Environment.ProcessId}.partial";

    // Null for what exists and has no length: it has nothing to lose, and may be a device or a pipe, which must stay one.
    private string? Replaceable() => File.Exists(_path) ? WithContent(_path) : _path;

    private void Guarded(Action action)
    {
        try
        {
            action();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException && !IsStandardOutput)
        {
            throw Failure(e switch
            {
                DirectoryNotFoundException => "no such folder",
                UnauthorizedAccessException => "permission denied",
                _ => e.Message.Replace(Partial(""), ""),
            }, e);
        }
    }

    private IOException Failure(string cause, Exception? inner = null) =>
        new($"cannot write the {_content} to '{_path}': {cause}", inner);
}
