namespace FlowGuard.Flows.Exports.Templates;

/// <summary>
/// Which field numbers have which meaning: IANA's IPFIX registry, which NetFlow v9 shares, and some enterprises.
/// </summary>
internal static class InformationElements
{
    // RFC 5103's number for the reverse direction, and CERT's, whose YAF has flags of its own.
    private const uint Reverse = 29305, Cert = 6871;

    // The names in nProbe's and ipfixprobe's records. In NetFlow v9, nProbe adds this base to its numbers.
    private const uint Ntop = 35632, Cesnet = 8057, Flowmon = 39499;
    private const int NtopBase = 57472, NtopHost = 187, NtopServerName = 188;

    /// <summary>
    /// The meaning of a field, or <see cref="Element.Unused"/> where it has none here or its length cannot hold it.
    /// </summary>
    public static Element Of(uint enterprise, int id, int length)
    {
        Element element = enterprise == 0 ? Standard(id) : Private(enterprise, id);
        bool fits = element switch
        {
            Element.SourceV4 or Element.DestinationV4 or Element.NatSource or Element.NatDestination => length == 4,
            Element.SourceV6 or Element.DestinationV6 => length == 16,
            Element.EthernetFrame or Element.IpPacket or Element.DestinationName => true,
            Element.SourceMac => length == 6,
            Element.StartNtp or Element.EndNtp or Element.EventNtp or Element.Probability => length == 8,
            _ => length <= 8,
        };
        return fits ? element : Element.Unused;
    }

    /// <summary>
    /// The meaning of a scope field in a NetFlow v9 options template, where the first five numbers are scope types.
    /// </summary>
    public static Element OfScope(int id, int length) => id switch
    {
        2 => Of(0, 10, length),
        <= 5 => Element.Unused,
        _ => Of(0, id, length),
    };

    private static Element Standard(int id) => id switch
    {
        1 => Element.Bytes,
        2 => Element.Packets,
        4 => Element.Protocol,
        6 => Element.TcpFlags,
        7 or 180 or 182 => Element.SourcePort,
        8 => Element.SourceV4,
        10 => Element.Input,
        11 or 181 or 183 => Element.DestinationPort,
        12 => Element.DestinationV4,
        21 => Element.EndUptime,
        22 => Element.StartUptime,
        23 => Element.OutBytes,
        24 => Element.OutPackets,
        27 => Element.SourceV6,
        28 => Element.DestinationV6,
        32 or 139 => Element.IcmpTypeAndCode,
        34 or 50 => Element.SamplingInterval,
        48 or 302 => Element.Sampler,
        56 => Element.SourceMac,
        85 => Element.TotalBytes,
        86 => Element.TotalPackets,
        89 => Element.ForwardingStatus,
        136 => Element.EndReason,
        148 => Element.FlowId,
        150 => Element.StartSeconds,
        151 => Element.EndSeconds,
        152 => Element.StartMilliseconds,
        153 => Element.EndMilliseconds,
        154 or 156 => Element.StartNtp,
        155 or 157 => Element.EndNtp,
        158 => Element.StartDelta,
        159 => Element.EndDelta,
        160 => Element.BootMilliseconds,
        161 => Element.DurationMilliseconds,
        162 => Element.DurationMicroseconds,
        176 or 178 => Element.IcmpType,
        177 or 179 => Element.IcmpCode,
        225 or 40001 => Element.NatSource,
        226 or 40002 => Element.NatDestination,
        228 or 40004 => Element.NatDestinationPort,
        231 => Element.InitiatorBytes,
        232 => Element.ResponderBytes,
        233 or 40005 => Element.FirewallEvent,
        239 => Element.BiflowDirection,
        298 => Element.InitiatorPackets,
        299 => Element.ResponderPackets,
        305 => Element.PacketInterval,
        306 => Element.PacketSpace,
        309 => Element.SampleSize,
        310 => Element.Population,
        311 => Element.Probability,
        312 or 352 => Element.FrameBytes,
        313 => Element.IpPacket,
        315 => Element.EthernetFrame,
        322 => Element.EventSeconds,
        323 => Element.EventMilliseconds,
        324 or 325 => Element.EventNtp,
        460 or (NtopBase + NtopHost) or (NtopBase + NtopServerName) => Element.DestinationName,
        _ => Element.Unused,
    };

    private static Element Private(uint enterprise, int id) => (enterprise, id) switch
    {
        (Reverse, 1) => Element.ReplyBytes,
        (Reverse, 2) => Element.ReplyPackets,
        (Reverse, 6) or (Cert, 16399) => Element.ReplyTcpFlags,
        (Reverse, 85) => Element.TotalReplyBytes,
        (Reverse, 86) => Element.TotalReplyPackets,
        (Cert, 14) => Element.FirstTcpFlags,
        (Cert, 15) => Element.TcpFlags,
        (Cert, 16398) => Element.FirstReplyTcpFlags,
        (Ntop, NtopHost or NtopServerName) or (Cesnet, 808 or 890) or (Flowmon, 1) => Element.DestinationName,
        _ => Element.Unused,
    };
}
