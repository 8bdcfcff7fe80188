using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>How the records of one connection in one step were put together, beside the flow that they made.</summary>
internal struct Joining
{
    // Two meters on one path see a flow at nearly the same time, but may each round it to a second.
    private const long TwinTolerance = 2 * EventTime.Second;

    // Sums stay far from overflow, however many records there are.
    private const long LargestSum = 1L << 55;

    public ulong Key;

    /// <summary>In the first connection with a key: the place of the latest with it.</summary>
    public int Latest;

    /// <summary>Whether the counters came from one-way records.</summary>
    public bool OfHalves;

    /// <summary>1 where a record showed that the source began, -1 that the destination did, and else 0.</summary>
    public sbyte Opener;

    /// <summary>Whether both directions have one start time, so that their order says nothing.</summary>
    public bool Tied;

    public static Joining Of(in Flow flow, ulong key, int place) => new()
    {
        Key = key,
        Latest = place,
        OfHalves = flow.IsOneWay(),
        Opener = (sbyte)(ShowsOpener(flow) ? 1 : 0),
    };

    /// <summary>Whether no two connections would have such records by chance: TCP that got past its handshake.</summary>
    public static bool IsDistinctive(in Flow flow) =>
        flow.Protocol == IpProtocol.Tcp && flow.SamplingRate <= 1 && flow.SentData() && flow.Has(FlowFields.Ports);

    /// <summary>Whether a record has the time and the counters of what a connection has already.</summary>
    public static bool IsTwin(in Flow connection, in Flow record)
    {
        if (!record.HasCounters() || record.SamplingRate > 1 || record.Start - connection.Start > TwinTolerance
            || record.Start + record.Duration - (connection.Start + connection.Duration) > TwinTolerance)
            return false;
        Flow same = Aligned(record, connection);
        bool sentSame = (same.Packets, same.Bytes) == (connection.Packets, connection.Bytes);
        bool repliedSame = (same.ReplyPackets, same.ReplyBytes) == (connection.ReplyPackets, connection.ReplyBytes);
        return (sentSame || (same.Known & FlowSides.Sent) == 0) && (repliedSame || (same.Known & FlowSides.Replied) == 0)
            && (same.Known & ~connection.Known & (FlowSides.Sent | FlowSides.Replied)) == 0;
    }

    /// <summary>Adds a record with the connection's key to it, unless that is of another connection.</summary>
    public bool TryAdd(ref Flow connection, in Flow record)
    {
        Flow part = Aligned(record, connection);
        bool sameWay = ConnectionKey.IsLowerFirst(record) == ConnectionKey.IsLowerFirst(connection);
        bool halves = OfHalves && record.IsOneWay();
        if (!(halves ? TakesHalf(connection, record, sameWay) : TakesWhole(connection, record, sameWay)))
            return false;
        if (Opener == 0 && ShowsOpener(record))
            Opener = (sbyte)(sameWay ? 1 : -1);
        Tied |= !sameWay && record.Start == connection.Start;
        OfHalves = connection.HasCounters() ? OfHalves : record.IsOneWay();

        // A late half may begin before the one that has waited for it.
        if (part.IsLate && part.Start < connection.Start)
        {
            connection.Duration += connection.Start - part.Start;
            connection.Start = part.Start;
            connection.IsLate = true;
        }

        connection.Duration = Math.Max(connection.Duration, part.Start + part.Duration - connection.Start);
        connection.Packets = Math.Min(connection.Packets + part.Packets, LargestSum);
        connection.Bytes = Math.Min(connection.Bytes + part.Bytes, LargestSum);
        connection.ReplyPackets = Math.Min(connection.ReplyPackets + part.ReplyPackets, LargestSum);
        connection.ReplyBytes = Math.Min(connection.ReplyBytes + part.ReplyBytes, LargestSum);
        connection.TcpFlags |= part.TcpFlags;
        connection.ReplyTcpFlags |= part.ReplyTcpFlags;
        connection.Known |= part.Known;
        connection.Continued &= part.Continued;
        connection.Denied |= part.Denied;

        // An ICMP exchange goes by the type of its request.
        if (IpProtocol.IsIcmp(record.Protocol) && Initiator.Opens(record))
            (connection.SourcePort, connection.DestinationPort) = (record.SourcePort, record.DestinationPort);
        return true;
    }

    // A firewall's record of a start has no counters.
    private static bool ShowsOpener(in Flow flow) => flow.IsOneWay() ? Initiator.Opens(flow) : !flow.HasCounters() || flow.Denied;

    private static Flow Aligned(in Flow record, in Flow connection) =>
        ConnectionKey.IsLowerFirst(record) == ConnectionKey.IsLowerFirst(connection) ? record : record.Reversed();

    private static bool TakesHalf(in Flow connection, in Flow half, bool sameWay)
    {
        if (!sameWay && connection.IsOneWay())
            return true;
        TcpBits flags = sameWay ? connection.TcpFlags : connection.ReplyTcpFlags;
        bool portsReused = (half.TcpFlags & TcpBits.Syn) != 0 && (flags & (TcpBits.Fin | TcpBits.Rst)) != 0
            && half.Start > connection.Start && half.Start >= connection.Start + connection.Duration;
        return ConnectionKey.IsExact(half) && half.SamplingRate == connection.SamplingRate && !portsReused;
    }

    // Records of both directions are connections of their own, but for a firewall's start, updates and repeated refusals.
    private static bool TakesWhole(in Flow connection, in Flow record, bool sameWay)
    {
        if (!ConnectionKey.IsExact(record) || record.SamplingRate != connection.SamplingRate)
            return false;
        if (connection.HasCounters() != record.HasCounters())
            return true;
        if (record.Denied || connection.Denied)
            return sameWay && !connection.HasReplies() && !record.HasReplies();
        return record.Continued || (connection.Continued && record.Start == connection.Start);
    }
}
