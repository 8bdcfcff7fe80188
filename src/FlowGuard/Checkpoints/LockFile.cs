using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace FlowGuard.Checkpoints;

/// <summary>A file that one process holds at a time. On Unix it is locked with flock(2), as .NET's own locks are off.</summary>
internal static class LockFile
{
    private const int Exclusive = 2, WithoutWaiting = 4;

    private static int WouldBlock => OperatingSystem.IsLinux() ? 11 : 35;

    /// <summary>Holds the file until the result is disposed. A file system without locks keeps nobody out.</summary>
    /// <exception cref="IOException">Another process holds it.</exception>
    public static IDisposable Take(string path)
    {
        SafeFileHandle file = File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);
        if (OperatingSystem.IsWindows() || Lock((int)file.DangerousGetHandle(), Exclusive | WithoutWaiting) == 0
            || Marshal.GetLastPInvokeError() != WouldBlock)
        {
            return file;
        }

        file.Dispose();
        throw new IOException($"'{path}' is locked");
    }

    [DllImport("libc", EntryPoint = "flock", SetLastError = true)]
    private static extern int Lock(int descriptor, int operation);
}
