using System.Net.NetworkInformation;
using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>Writes simulated flows as a pcap file. SharpPcap's writer is not used, because it needs libpcap.</summary>
internal static class CaptureWriter
{
    // Ethernet, IPv6 and TCP headers.
    private const int Headers = 74;

    /// <summary>Takes flows in start order, and holds only those that are still open. The stream stays the caller's.</summary>
    public static void Write(IEnumerable<Flow> flows, Stream stream) =>
        Write(flows.Select(flow => new SimulatedFlow(flow)), stream, hasNames: false);

    /// <summary>The same, where traffic with names keeps the payloads that carry them, and has each host's own MAC.</summary>
    public static void Write(IEnumerable<SimulatedFlow> flows, Stream stream, bool hasNames)
    {
        const uint Magic = 0xA1B2C3D4, Version = 0x0004_0002, Ethernet = 1;
        var writer = new BinaryWriter(new BufferedStream(stream, 1 << 16));
        foreach (uint field in (uint[])[Magic, Version, 0, 0, hasNames ? ushort.MaxValue : (uint)Headers, Ethernet])
            writer.Write(field);
        var open = new PriorityQueue<PacketScript, long>();
        foreach ((Flow flow, byte[]? request, byte[]? reply) in flows)
        {
            WriteUntil(flow.Start, open, writer);
            open.Enqueue(new PacketScript(flow, request ?? [], reply ?? [], hasNames ? Office.Mac : AnyMac), flow.Start);
        }

        WriteUntil(long.MaxValue, open, writer);
        writer.Flush();
    }

    // A locally administered address that ends as the IP address does.
    private static PhysicalAddress AnyMac(Address address) => new([2, 0, 0, 0, (byte)(address.Low >> 8), (byte)address.Low]);

    private static void WriteUntil(long end, PriorityQueue<PacketScript, long> open, BinaryWriter writer)
    {
        while (open.TryPeek(out PacketScript? script, out long time) && time < end)
        {
            byte[] frame = script.Next(out int filler);
            int kept = Math.Max(Math.Min(Headers, frame.Length), frame.Length - filler);
            writer.Write((uint)(time / EventTime.Second));
            writer.Write((uint)(time % EventTime.Second));
            writer.Write(kept);
            writer.Write(frame.Length);
            writer.Write(frame, 0, kept);
            open.Dequeue();
            if (!script.IsFinished)
                open.Enqueue(script, script.NextTime);
        }
    }
}
