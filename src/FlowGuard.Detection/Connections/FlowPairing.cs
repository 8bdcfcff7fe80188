using FlowGuard.Detection.Collections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// Joins one-way records into connections and puts the initiator first, so that a reply is not taken for a new connection.
/// </summary>
internal sealed class FlowPairing
{
    /// <summary>The version of what <see cref="Save"/> writes.</summary>
    public const int Version = 1;

    private const FlowFields Counters = FlowFields.Packets | FlowFields.Bytes;
    private const FlowFields ReplyCounters = FlowFields.ReplyPackets | FlowFields.ReplyBytes;

    // Longer than exporters' usual active timeouts.
    private const long Generation = 30 * EventTime.Minute;

    private readonly FingerprintIndex _waiting = new();
    private AgingBloomFilter? _connections;
    private long _generation;
    private double _records, _paired;

    /// <summary>Whether one-way records mostly find their other half, so that a missing reply means there was none.</summary>
    public bool SeesReplies => _paired * 2 > _records;

    public static bool IsOneWay(in Flow flow) => (flow.Known & Counters) != 0 && (flow.Known & ReplyCounters) == 0;

    /// <summary>Rewrites a step's flows in place, and returns those that remain.</summary>
    public Span<Flow> Pair(Span<Flow> flows, long time)
    {
        int kept = 0, oneWay = 0;
        for (int i = 0; i < flows.Length; i++)
        {
            ref Flow flow = ref flows[i];
            if (IsOneWay(flow))
            {
                oneWay++;
                if (_waiting.Find(KeyOf(flow, reversed: true)) is >= 0 and var other && IsOneWay(flows[other]))
                {
                    flows[other] = Join(flows[other], flow);
                    continue;
                }

                _waiting.FindOrAdd(KeyOf(flow, reversed: false), kept);
            }
            else
            {
                Orient(ref flow);
            }

            if (kept++ != i)
                flows[kept - 1] = flow;
        }

        if (oneWay > 0)
            Settle(flows[..kept], time, oneWay, 2 * (flows.Length - kept));
        return flows[..kept];
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_generation);
        writer.Write(_records);
        writer.Write(_paired);
        writer.Write(_connections is not null);
        _connections?.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        (_generation, _records, _paired) = (reader.ReadInt64(), reader.ReadDouble(), reader.ReadDouble());
        if (reader.ReadBoolean())
            Connections().Load(reader);
    }

    private AgingBloomFilter Connections() => _connections ??= new AgingBloomFilter(wordsLog2: 18);

    // Decides what each record without a partner in its step is: a later part of a known connection, a reply, or a new one.
    private void Settle(Span<Flow> flows, long time, int records, int paired)
    {
        AgingBloomFilter connections = Connections();
        if (time / Generation != _generation)
            connections.Age();
        _generation = time / Generation;

        // Each step counts alike, so that a flood of unanswered records does not hide that replies are seen.
        double weight = Math.Min(1, 10.0 / records);
        (_records, _paired) = ((_records * 0.998) + (weight * records), (_paired * 0.998) + (weight * paired));

        for (int i = 0; i < flows.Length; i++)
        {
            ref Flow flow = ref flows[i];
            if (IsOneWay(flow))
                SettleAlone(ref flow, connections);
            else
                connections.Add(KeyOf(flow, reversed: false));
        }

        _waiting.Clear();
    }

    private void SettleAlone(ref Flow flow, AgingBloomFilter connections)
    {
        bool opens = OpensConnection(flow), repliesSeen = SeesReplies && flow.SamplingRate <= 1;
        if (!opens && connections.Contains(KeyOf(flow, reversed: true)))
        {
            flow = Reverse(flow) with { Continued = true };
            return;
        }

        // With replies in view, a UDP reply that nothing asked for is what a reflection flood is made of.
        if (!opens && ServerFirst(flow) > 0 && (!repliesSeen || flow.Protocol == IpProtocol.Tcp))
            flow = Reverse(flow);
        else if (repliesSeen && (opens || flow.Protocol != IpProtocol.Tcp))
            flow.Known |= ReplyCounters;
        if (!opens)
            flow.Continued |= !connections.Add(KeyOf(flow, reversed: false)) && flow.Result() == Outcome.Answered;
    }

    // A two-way record of a connection that began before the sensor looked may name the server first.
    private static void Orient(ref Flow flow)
    {
        if ((flow.TcpFlags & TcpBits.Syn) != 0 || flow.Result() == Outcome.Unanswered)
            return;
        if (flow.SourcePort is > 0 and < 1024 && flow.DestinationPort >= 1024 && !IpProtocol.IsIcmp(flow.Protocol))
            flow = Reverse(flow);
        flow.Continued |= flow.Protocol == IpProtocol.Tcp && flow.TcpFlags != TcpBits.None && flow.ReplyPackets > 0;
    }

    private static Flow Join(in Flow earlier, in Flow later)
    {
        int serverFirst = OpensConnection(earlier) ? -2 : OpensConnection(later) ? 2 : ServerFirst(earlier);

        // Exporters often give both halves one start time; then the ports decide.
        bool swap = serverFirst > 1 || (serverFirst > 0 && later.Start == earlier.Start);
        (Flow request, Flow reply) = swap ? (later, earlier) : (earlier, later);
        return request with
        {
            Start = earlier.Start,
            Duration = Math.Max(earlier.Duration, later.Start + later.Duration - earlier.Start),
            ReplyPackets = reply.Packets,
            ReplyBytes = reply.Bytes,
            ReplyTcpFlags = reply.TcpFlags,
            Known = request.Known | Reverse(reply).Known,
            Continued = request.Protocol == IpProtocol.Tcp && request.SamplingRate <= 1
                && request.TcpFlags != TcpBits.None && (request.TcpFlags & TcpBits.Syn) == 0
                && (reply.TcpFlags & TcpBits.Rst) == 0,
        };
    }

    private static bool OpensConnection(in Flow flow) => flow.Protocol switch
    {
        IpProtocol.Tcp => (flow.TcpFlags & (TcpBits.Syn | TcpBits.Ack)) == TcpBits.Syn,
        IpProtocol.Icmp => flow.SourcePort == 8,
        IpProtocol.IcmpV6 => flow.SourcePort == 128,
        _ => false,
    };

    // 2 where the source's port is in a lower IANA range than the destination's, 1 where it is only lower;
    // negative the other way.
    private static int ServerFirst(in Flow flow)
    {
        if (IpProtocol.IsIcmp(flow.Protocol))
            return 0;
        int byRange = Math.Sign(Range(flow.DestinationPort) - Range(flow.SourcePort));
        return byRange != 0 ? 2 * byRange : Math.Sign(flow.DestinationPort - flow.SourcePort);

        static int Range(ushort port) => port < 1024 ? 0 : port < 32768 ? 1 : 2;
    }

    private static Flow Reverse(in Flow flow)
    {
        const FlowFields Directed = Counters | ReplyCounters | FlowFields.TcpFlags | FlowFields.ReplyTcpFlags;
        bool icmp = IpProtocol.IsIcmp(flow.Protocol);
        return flow with
        {
            Source = flow.Destination,
            Destination = flow.Source,
            SourcePort = icmp ? flow.SourcePort : flow.DestinationPort,
            DestinationPort = icmp ? flow.DestinationPort : flow.SourcePort,
            Packets = flow.ReplyPackets,
            Bytes = flow.ReplyBytes,
            TcpFlags = flow.ReplyTcpFlags,
            ReplyPackets = flow.Packets,
            ReplyBytes = flow.Bytes,
            ReplyTcpFlags = flow.TcpFlags,
            Known = (flow.Known & ~Directed) | Swap(flow.Known, FlowFields.Packets, FlowFields.ReplyPackets)
                | Swap(flow.Known, FlowFields.Bytes, FlowFields.ReplyBytes)
                | Swap(flow.Known, FlowFields.TcpFlags, FlowFields.ReplyTcpFlags),
        };

        static FlowFields Swap(FlowFields known, FlowFields a, FlowFields b) =>
            ((known & a) != 0 ? b : 0) | ((known & b) != 0 ? a : 0);
    }

    private static ulong KeyOf(in Flow flow, bool reversed)
    {
        ulong source = Fingerprint.Of(flow.Source), destination = Fingerprint.Of(flow.Destination);
        (ulong from, ulong to) = IpProtocol.IsIcmp(flow.Protocol) ? (0u, 0u) : (flow.SourcePort, flow.DestinationPort);
        return reversed
            ? Fingerprint.Of(destination, source, (to << 32) | (from << 8) | flow.Protocol)
            : Fingerprint.Of(source, destination, (from << 32) | (to << 8) | flow.Protocol);
    }
}
