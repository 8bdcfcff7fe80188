using System.Runtime.InteropServices;
using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>
/// Counts each fragment in the flow of its datagram's first fragment, which alone has the ports. Fragments that come before
/// it wait; if it never comes they make a flow without ports.
/// </summary>
internal sealed class FragmentTracker(FlowTable table)
{
    public const int DatagramLimit = 16_384;

    // A datagram's fragments are sent back to back, and a busy sender reuses its 16-bit identifiers within seconds.
    private const long Lifetime = 2 * EventTime.Second;

    private readonly Dictionary<DatagramId, Datagram> _datagrams = [];
    private readonly Queue<DatagramId> _byAge = new();

    /// <summary>Takes a fragment. The caller counts a datagram's first one in the table, and does so before this.</summary>
    public void Add(in Packet packet, long time)
    {
        if (_byAge.Count == DatagramLimit)
            ForgetOldest();
        ref Datagram datagram =
            ref CollectionsMarshal.GetValueRefOrAddDefault(_datagrams, packet.Fragment.Datagram, out bool known);
        if (!known)
        {
            datagram = new Datagram { Earliest = packet, Time = time };
            _byAge.Enqueue(packet.Fragment.Datagram);
        }

        if (packet.Fragment.Offset == 0)
        {
            datagram.Earliest = packet;
        }
        else
        {
            datagram.WaitingPackets++;
            datagram.WaitingBytes += packet.Length;
        }

        if (datagram.Earliest.Fragment.Offset == 0)
            CountWaiting(ref datagram, time);
    }

    public void Expire(long now)
    {
        while (_byAge.TryPeek(out DatagramId oldest) && Math.Abs(now - _datagrams[oldest].Time) >= Lifetime)
            ForgetOldest();
    }

    public void Flush()
    {
        while (_byAge.Count > 0)
            ForgetOldest();
    }

    private void ForgetOldest()
    {
        _datagrams.Remove(_byAge.Dequeue(), out Datagram datagram);
        CountWaiting(ref datagram, datagram.Time);
    }

    // The packet inside a tunnel was counted whole, from its own header, when the first fragment came.
    private void CountWaiting(ref Datagram datagram, long time)
    {
        if (datagram.WaitingPackets > 0 && !datagram.Earliest.Fragment.Opened)
            table.Add(datagram.Earliest with { TcpFlags = TcpBits.None }, time, datagram.WaitingPackets, datagram.WaitingBytes);
        (datagram.WaitingPackets, datagram.WaitingBytes) = (0, 0);
    }

    private struct Datagram
    {
        public Packet Earliest;
        public long Time, WaitingPackets, WaitingBytes;
    }
}
