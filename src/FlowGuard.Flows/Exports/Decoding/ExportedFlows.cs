using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Protocols;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>The last step of every export protocol: repairs a flow's times, counts it and passes it on.</summary>
internal sealed class ExportedFlows(
    bool trustClocks, TunnelMode tunnels, ExportCounters counters, SessionTable sessions, FlowSink emit)
{
    // Half the range of a 32-bit millisecond counter. A longer flow is the result of subtracting across its wrap.
    private const long LongestFlow = (1L << 31) * EventTime.Millisecond;

    // A header's time may be rounded down to the second, or taken a little before the last record was written.
    private const long Lead = EventTime.Minute;

    /// <inheritdoc cref="ReadOptions.Names"/>
    public bool ReadsNames { get; init; }

    /// <summary>The time at which a device's uptime had a value, given both clocks at export. Uptime wraps at 32 bits.</summary>
    public static long TimeOfUptime(uint uptime, uint uptimeAtExport, long exportTime)
    {
        const uint Day = (uint)(EventTime.Day / EventTime.Millisecond);
        long age = unchecked(uptimeAtExport - uptime + Day) - (long)Day;
        return exportTime - (age * EventTime.Millisecond);
    }

    /// <summary>Sets the ports of a record in which ICMP has its type and code in one of them.</summary>
    public static void SetPorts(ref Flow flow, ushort source, ushort destination)
    {
        int icmp = destination != 0 ? destination : source < 256 ? source << 8 : source;
        (flow.SourcePort, flow.DestinationPort) = IpProtocol.IsIcmp(flow.Protocol)
            ? ((ushort)(icmp >> 8), (byte)icmp)
            : (source, destination);
        flow.Known |= FlowFields.Ports;
    }

    /// <summary>
    /// Fills in the addresses, protocol, ports and flags of a sampled frame. Counters that are not yet set come from it too.
    /// </summary>
    public bool TryDescribe(ref Flow flow, LinkType link, ReadOnlySpan<byte> frame)
    {
        if (LinkLayer.Decode(new Frame(0, link, frame, frame.Length), tunnels, out Packet packet) != Decoded.Ip)
            return false;
        (flow.Source, flow.Destination, flow.Protocol) = (packet.Source, packet.Destination, packet.Protocol);
        (flow.SourcePort, flow.DestinationPort, flow.TcpFlags) = (packet.SourcePort, packet.DestinationPort, packet.TcpFlags);
        (flow.Packets, flow.Bytes) = (Math.Max(1, flow.Packets), flow.Has(FlowFields.Bytes) ? flow.Bytes : packet.Length);
        flow.Known |= FlowFields.Protocol | FlowFields.Packets | FlowFields.Bytes
            | (packet.HasPorts ? FlowFields.Ports : 0) | (packet.TcpFlags != TcpBits.None ? FlowFields.TcpFlags : 0);
        return true;
    }

    /// <summary>Emits a flow whose times are all by the exporter's clock.</summary>
    public void Add(ref Flow flow, Exporter exporter, long start, long end, long exportTime, SessionReport report = default)
    {
        bool startFits = Fits(start, exportTime), endFits = Fits(end, exportTime);
        if (!startFits || !endFits || end < start || end - start >= LongestFlow)
        {
            // Of two times that cannot both be right, the one nearer to the export is believed.
            bool believeStart = startFits && (!endFits || Math.Abs(exportTime - start) <= Math.Abs(exportTime - end) + Lead);
            start = end = believeStart ? start : endFits ? end : exportTime;
            counters.RepairedTimes++;
        }

        counters.WrongClocks += exporter.ClockError != 0 ? 1 : 0;
        flow.Start = Math.Clamp(trustClocks ? start : start + exporter.ClockError, 0, EventTime.Latest);
        flow.Duration = end - start;
        flow.Exporter = exporter.Number;
        if (report.Kind == ReportKind.Only || sessions.TakeNew(ref flow, report))
            emit(flow);
    }

    /// <summary>Emits the name and the source's MAC, where there are any, of a flow that has been added.</summary>
    public void AddNames(in Flow flow, in DomainName name, ulong mac)
    {
        // The record of a server's replies has the server's name too, though its destination is the client.
        if (ReadsNames && !name.IsEmpty && !(flow.IsOneWay() && flow.SourcePort < flow.DestinationPort))
            emit(NameRecord.Naming(flow, name).ToFlow());
        if (ReadsNames && NameText.IsSender(mac))
            emit(NameRecord.MacOf(flow, mac).ToFlow());
    }

    private bool Fits(long time, long exportTime) =>
        time is > 0 and < EventTime.Latest && (trustClocks || time <= exportTime + Lead);
}
