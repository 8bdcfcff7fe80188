namespace FlowGuard.Flows;

/// <summary>The two directions of a flow.</summary>
internal static class FlowSides
{
    public const FlowFields Sent = FlowFields.Packets | FlowFields.Bytes;
    public const FlowFields Replied = FlowFields.ReplyPackets | FlowFields.ReplyBytes;

    public static bool HasCounters(this in Flow flow) => (flow.Known & (Sent | Replied)) != 0;

    /// <summary>Whether the record counts one direction and says nothing of the other.</summary>
    public static bool IsOneWay(this in Flow flow) => (flow.Known & Sent) != 0 && (flow.Known & Replied) == 0;

    /// <summary>Marks a connection that a firewall refused. Replies that it did not count are known to be none.</summary>
    public static void Deny(this ref Flow flow)
    {
        flow.Denied = true;
        flow.Known |= Replied;
    }

    /// <summary>Leaves only that a connection was begun, for a record of its first packet, which shows no outcome.</summary>
    public static void KeepOnlyStart(this ref Flow flow) => flow = new Flow
    {
        Start = flow.Start,
        Source = flow.Source,
        Destination = flow.Destination,
        Protocol = flow.Protocol,
        SourcePort = flow.SourcePort,
        DestinationPort = flow.DestinationPort,
        Exporter = flow.Exporter,
        Known = flow.Known & (FlowFields.Protocol | FlowFields.Ports),
    };

    /// <summary>The same traffic, with the destination as the source.</summary>
    public static Flow Reversed(this in Flow flow)
    {
        const FlowFields Directed = Sent | Replied | FlowFields.TcpFlags | FlowFields.ReplyTcpFlags;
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
}
