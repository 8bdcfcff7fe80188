using System.Runtime.InteropServices;
using SharpPcap.LibPcap;

namespace FlowGuard.Flows.Live;

/// <summary>The packets lost so far in the capture buffer and in the interface. Both counts wrap at 32 bits.</summary>
/// <remarks>
/// SharpPcap 6.3 reads the three 32-bit fields of <c>pcap_stat</c> as 64-bit ones on Unix, and so reports no drops when
/// there are some. There, <c>pcap_stats</c> is called directly.
/// </remarks>
internal readonly record struct CaptureDrops(uint Kernel, uint Interface)
{
    private static readonly nint PcapStats = FindPcapStats();

    public static unsafe CaptureDrops Of(LibPcapLiveDevice device)
    {
        if (PcapStats == 0)
            return device.Statistics is { } counts
                ? new CaptureDrops(counts.DroppedPackets, counts.InterfaceDroppedPackets)
                : default;
        uint* stats = stackalloc uint[3];
        return ((delegate* unmanaged[Cdecl]<nint, uint*, int>)PcapStats)(device.Handle.DangerousGetHandle(), stats) == 0
            ? new CaptureDrops(stats[1], stats[2])
            : throw new InputException($"The capture on '{device.Name}' failed: {device.LastError}");
    }

    // The names that SharpPcap tries, in its order, so that this is the library that made the handle.
    private static nint FindPcapStats()
    {
        foreach (string name in (string[])["libpcap.so", "libpcap.so.0", "libpcap.so.0.8", "libpcap.so.1", "libpcap.dylib"])
        {
            if (NativeLibrary.TryLoad(name, out nint library))
                return NativeLibrary.GetExport(library, "pcap_stats");
        }

        return 0;
    }
}
