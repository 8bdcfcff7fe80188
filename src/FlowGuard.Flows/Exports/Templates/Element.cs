namespace FlowGuard.Flows.Exports.Templates;

/// <summary>The meanings that are read from a record's fields. A word has a bit for each but the last two.</summary>
internal enum Element : byte
{
    Unused,
    SourceV4, DestinationV4, SourceV6, DestinationV6,
    Protocol, SourcePort, DestinationPort, IcmpTypeAndCode, IcmpType, IcmpCode,
    TcpFlags, FirstTcpFlags, ReplyTcpFlags, FirstReplyTcpFlags,
    Bytes, TotalBytes, InitiatorBytes, OutBytes, FrameBytes,
    Packets, TotalPackets, InitiatorPackets, OutPackets,
    ReplyBytes, TotalReplyBytes, ResponderBytes,
    ReplyPackets, TotalReplyPackets, ResponderPackets,
    StartSeconds, StartMilliseconds, StartNtp, StartDelta, StartUptime,
    EndSeconds, EndMilliseconds, EndNtp, EndDelta, EndUptime,
    EventSeconds, EventMilliseconds, EventNtp,
    DurationMilliseconds, DurationMicroseconds, BootMilliseconds,
    Sampler, Input, SamplingInterval, PacketInterval, PacketSpace, SampleSize, Population, Probability,
    NatSource, NatDestination, NatDestinationPort, FlowId, EndReason, BiflowDirection, ForwardingStatus,
    FirewallEvent, EthernetFrame, IpPacket,
    SourceMac, DestinationName,
}
