using System.Runtime.InteropServices;

namespace FlowGuard.Commands;

/// <summary>
/// Asks Linux to back the large tables with huge pages. They are read at random, so with small pages each look-up misses the
/// processor's address cache. The runtime's own setting needs pages that an administrator has reserved.
/// </summary>
internal static class HugePages
{
    // A smaller input would not fill the tables, and clearing their pages would take longer than it saves.
    private const long SmallestInput = 32 << 20;

    private const int AdviseHugePages = 14;
    private const nint PageSize = 2 << 20, Reach = 1 << 30;

    /// <summary>It is only advice: nothing changes where the kernel has no such pages, or the heap is elsewhere.</summary>
    public static void AskFor(long inputBytes)
    {
        if (inputBytes < SmallestInput || !OperatingSystem.IsLinux() || !Environment.Is64BitProcess)
            return;

        // The collector fills one reserved range from its start, so a young program's objects show where that is.
        nint inHeap = Marshal.UnsafeAddrOfPinnedArrayElement(GC.AllocateArray<byte>(1, pinned: true), 0);
        _ = Advise(inHeap & -PageSize, Reach, AdviseHugePages);
    }

    [DllImport("libc", EntryPoint = "madvise")]
    private static extern int Advise(nint start, nint length, int advice);
}
