using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>Turns frames into two-way flows, from a file or an interface alike. One thread uses it at a time.</summary>
internal sealed class FlowMeter
{
    private const long ExpiryInterval = 100 * EventTime.Millisecond;
    private readonly TunnelMode _tunnels;
    private readonly FlowTable _table;
    private readonly FragmentTracker _fragments;
    private long _clock, _previousTime;

    public FlowMeter(TunnelMode tunnels, FlowTableLimits limits, FlowSink emit)
    {
        _tunnels = tunnels;
        _table = new FlowTable(limits, emit);
        _fragments = new FragmentTracker(_table);
    }

    /// <summary>The number of entries in the flow table.</summary>
    public int Conversations => _table.Count;

    /// <inheritdoc cref="FlowTable.Shed"/>
    public long Shed => _table.Shed;

    // Compiled once and in full: waiting for tiered compilation took a third of the time for a gigabyte.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Decoded Add(in Frame frame)
    {
        Decoded result = LinkLayer.Decode(frame, _tunnels, out Packet packet);
        if (result != Decoded.Ip)
            return result;

        // The clock follows only two packets that agree, so that one wild timestamp does not end every flow.
        long time = frame.Time;
        if ((ulong)(time - _clock) >= ExpiryInterval && Math.Abs(time - _previousTime) < EventTime.Minute)
            Advance(time);
        _previousTime = time;
        if (packet.Fragment.IsPart)
            _fragments.Add(packet, time);
        else
            _table.Add(packet, time, 1, packet.Length);
        return result;
    }

    /// <summary>
    /// Moves the clock and emits the flows that have ended. On a quiet link, call it without waiting for a packet.
    /// </summary>
    public void Advance(long now)
    {
        _clock = now;
        _fragments.Expire(now);
        _table.Expire(now);
    }

    /// <summary>Emits every flow.</summary>
    public void Flush()
    {
        _fragments.Flush();
        _table.Flush();
    }
}
