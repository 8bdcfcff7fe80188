using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace FlowGuard.Feeds.Folder;

/// <summary>
/// Asks Linux whether any process has a file open for writing: only then is a read lease refused with EAGAIN (fcntl(2)).
/// </summary>
internal static class WriterProbe
{
    private const int SetSignal = 10, SetLease = 1024, ReadLease = 0, TryAgain = 11;

    // A writer that comes during the lease signals its holder. The usual SIGIO would end the process; SIGURG is ignored.
    private const int UrgentSignal = 23;

    /// <summary>Whether a folder is on a file server, whose other clients a lease knows nothing of.</summary>
    public static bool IsRemote(string folder) =>
        OperatingSystem.IsLinux() && new DriveInfo(folder).DriveType == DriveType.Network;

    /// <summary>Null where the system will not say: not Linux, or another user's file without CAP_LEASE.</summary>
    public static bool? IsOpenForWriting(string path)
    {
        if (!OperatingSystem.IsLinux())
            return null;
        using SafeFileHandle file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
        int descriptor = (int)file.DangerousGetHandle();
        if (Control(descriptor, SetSignal, UrgentSignal) != 0)
            return null;
        return Control(descriptor, SetLease, ReadLease) == 0 ? false : Marshal.GetLastPInvokeError() == TryAgain ? true : null;
    }

    [DllImport("libc", EntryPoint = "fcntl", SetLastError = true)]
    private static extern int Control(int descriptor, int command, int argument);
}
