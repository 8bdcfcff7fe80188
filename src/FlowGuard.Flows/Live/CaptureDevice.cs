using System.Runtime.InteropServices;
using FlowGuard.Flows.Captures;
using SharpPcap;
using SharpPcap.LibPcap;

namespace FlowGuard.Flows.Live;

/// <summary>A network interface opened through libpcap, which is loaded only when this class is first used.</summary>
internal sealed class CaptureDevice : IDisposable
{
    // Enough for the headers inside several tunnels. Sizes come from the IP header, so the rest is not needed.
    private const int HeaderSnapLength = 512;

    // Enough for a DNS response, or a TLS hello that the network card has yet to divide. More would only fill the buffer.
    private const int PayloadSnapLength = 4608;
    private const int BufferSize = 64 * 1024 * 1024, BufferTimeoutMilliseconds = 100;

    private readonly LibPcapLiveDevice _device;

    private CaptureDevice(LibPcapLiveDevice device) => (_device, Link) = (device, (LinkType)device.LinkType);

    public LinkType Link { get; }

    public CaptureDrops Drops => CaptureDrops.Of(_device);

    /// <exception cref="InputException">
    /// libpcap is missing, the interface is unknown or forbidden, or the filter is wrong.
    /// </exception>
    public static CaptureDevice Open(string name, string? filter, bool withPayloads)
    {
        LibPcapLiveDevice device = Find(name);
        string doing = $"Cannot capture on '{name}'";
        try
        {
            // Linux's "any" has no promiscuous mode.
            device.Open(new DeviceConfiguration
            {
                Mode = name == "any" ? DeviceModes.None : DeviceModes.Promiscuous,
                Snaplen = withPayloads ? PayloadSnapLength : HeaderSnapLength,
                BufferSize = BufferSize,
                ReadTimeout = BufferTimeoutMilliseconds,
            });
            device.NonBlockingMode = true;
            doing = $"Cannot use the capture filter '{filter}'";
            if (!string.IsNullOrWhiteSpace(filter))
                device.Filter = filter;
            return new CaptureDevice(device);
        }
        catch (PcapException fault)
        {
            device.Dispose();
            bool forbidden = fault.Error is PcapError.PermissionDenied or PcapError.PromiscuousPermissionDenied;
            string cause = forbidden ? "permission denied; it needs root or the CAP_NET_RAW capability" : fault.Message;
            throw new InputException($"{doing}: {cause}", fault);
        }
    }

    /// <summary>Takes the next frame without waiting. SharpPcap's other ways to read allocate a header for each.</summary>
    /// <exception cref="InputException">The interface has gone.</exception>
    public unsafe bool TryRead(out Frame frame)
    {
        nint header = 0, data = 0;
        int status = _device.GetNextPacketPointers(ref header, ref data);
        if (status < 0)
            throw new InputException($"The capture on '{_device.Name}' failed: {_device.LastError}");
        frame = default;
        if (status == 0)
            return false;

        // The microseconds are a long on most systems, but an int and its padding on macOS.
        PacketHeader packet = *(PacketHeader*)header;
        long time = (packet.Seconds.Value * EventTime.Second) + (int)packet.Microseconds.Value;
        frame = new Frame(time, Link, new ReadOnlySpan<byte>((void*)data, (int)packet.Captured), packet.Length);
        return true;
    }

    public void Dispose() => _device.Dispose();

    private static LibPcapLiveDevice Find(string name)
    {
        try
        {
            LibPcapLiveDeviceList all = LibPcapLiveDeviceList.New();
            string names = string.Join(", ", all.Select(device => device.Name));
            return all.FirstOrDefault(candidate => candidate.Name == name || candidate.Interface?.FriendlyName == name)
                ?? throw new InputException($"There is no interface '{name}' to capture on. There are: {names}.");
        }
        catch (Exception fault) when (fault is DllNotFoundException || fault.InnerException is DllNotFoundException)
        {
            throw new InputException(
                "Live capture needs libpcap. Install libpcap0.8 (Debian), libpcap (Red Hat) or Npcap (Windows).", fault);
        }
        catch (PcapException fault)
        {
            throw new InputException($"Cannot list the interfaces to capture on: {fault.Message}", fault);
        }
    }

    // libpcap's pcap_pkthdr.
    private readonly record struct PacketHeader(CLong Seconds, CLong Microseconds, uint Captured, uint Length);
}
