namespace FlowGuard.Lists;

/// <summary>Tells whether a file has changed.</summary>
internal static class FileStamp
{
    /// <summary>Read through an open handle, since Kubernetes changes a mounted file by moving a link above it.</summary>
    public static string Of(string file)
    {
        try
        {
            // A pipe has no length, and to open one would wait for a writer.
            if ((File.ResolveLinkTarget(file, returnFinalTarget: true) ?? new FileInfo(file)) is FileInfo { Length: 0 })
                return "empty";
            using var stream = new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
            return stream.CanSeek ? $"{File.GetLastWriteTimeUtc(stream.SafeFileHandle).Ticks}/{stream.Length}" : "";
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return "";
        }
    }
}
