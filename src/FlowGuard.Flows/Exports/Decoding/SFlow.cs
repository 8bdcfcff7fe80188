using FlowGuard.Flows.Captures;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>
/// sFlow version 5. Each flow sample is one packet, timed by its arrival; counter and drop samples are passed over.
/// </summary>
internal sealed class SFlow(ExportedFlows flows, ExportCounters counters) : IExportProtocol
{
    private const uint FlowSample = 1, ExpandedFlowSample = 3;
    private const uint RawHeader = 1, EthernetRecord = 2, IPv4Record = 3, IPv6Record = 4;

    public ExportProtocol Protocol => ExportProtocol.SFlow;

    // Relays forward many agents from one address, so the agent's own address is part of the domain.
    public uint? DomainOf(ReadOnlySpan<byte> datagram) => AgentEnd(datagram) is > 0 and var end
        ? datagram.U32(end - 4) ^ uint.RotateLeft(datagram.U32(end), 24)
        : null;

    public bool Decode(ReadOnlySpan<byte> datagram, Exporter exporter)
    {
        ReadOnlySpan<byte> header = datagram[AgentEnd(datagram)..], rest = header[16..];
        exporter.CheckSequence(header.U32(4), 1);
        bool sound = true;
        for (uint left = header.U32(12); left > 0; left--)
        {
            if (!TryTake(ref rest, out uint type, out ReadOnlySpan<byte> sample))
                return false;
            if (type is FlowSample or ExpandedFlowSample)
                sound &= DecodeSample(sample, type == ExpandedFlowSample, exporter);
        }

        return sound;
    }

    // Where the agent's address ends; 0 where this is not a whole sFlow header.
    private static int AgentEnd(ReadOnlySpan<byte> datagram)
    {
        int end = datagram is [0, 0, 0, 5, 0, 0, 0, <= 2 and var family, ..] ? family switch { 1 => 12, 2 => 24, _ => 8 } : 0;
        return datagram.Length >= end + 16 ? end : 0;
    }

    private static bool TryTake(scoped ref ReadOnlySpan<byte> rest, out uint type, out ReadOnlySpan<byte> body)
    {
        bool fits = rest.Length >= 8 && rest.U32(4) <= rest.Length - 8;
        type = fits ? rest.U32(0) : 0;
        body = fits ? rest.Slice(8, (int)rest.U32(4)) : default;
        rest = rest.After(8 + body.Length);
        return fits;
    }

    private static LinkType? LinkOf(uint headerProtocol) => headerProtocol switch
    {
        1 => LinkType.Ethernet,
        7 => LinkType.Ppp,
        11 or 12 => LinkType.Raw,
        15 => LinkType.Wifi,
        _ => null,
    };

    private static bool TryDescribe(ref Flow flow, ReadOnlySpan<byte> record, int addressLength)
    {
        int ports = 8 + (2 * addressLength);
        if (record.Length < ports + 12)
            return false;
        flow.Protocol = (byte)record.U32(4);
        flow.Source = Address.FromBytes(record.Slice(8, addressLength));
        flow.Destination = Address.FromBytes(record.Slice(8 + addressLength, addressLength));
        (flow.SourcePort, flow.DestinationPort) = ((ushort)record.U32(ports), (ushort)record.U32(ports + 4));
        flow.TcpFlags = flow.Protocol == IpProtocol.Tcp ? (TcpBits)record.U32(ports + 8) : TcpBits.None;
        flow.Bytes = flow.Bytes > 0 ? flow.Bytes : record.U32(0);
        flow.Known |= FlowFields.Protocol | FlowFields.Ports | (flow.TcpFlags != TcpBits.None ? FlowFields.TcpFlags : 0);
        return true;
    }

    private bool DecodeSample(ReadOnlySpan<byte> sample, bool expanded, Exporter exporter)
    {
        int header = expanded ? 44 : 32;
        if (sample.Length < header)
            return false;
        var flow = new Flow
        {
            Packets = 1,
            SamplingRate = exporter.Sampling.RateOf(sample.U32(expanded ? 12 : 8)),
            Known = FlowFields.Packets | FlowFields.Bytes,
        };

        // Several records can describe the same packet. Its own header says the most, and has the last word.
        bool described = false;
        ReadOnlySpan<byte> rest = sample[header..];
        for (uint left = sample.U32(header - 4); left > 0; left--)
        {
            if (!TryTake(ref rest, out uint type, out ReadOnlySpan<byte> record))
                return false;
            if (type == RawHeader && record.Length >= 16)
            {
                flow.Bytes = record.U32(4);
                ReadOnlySpan<byte> frame = record.Slice(16, (int)Math.Min(record.U32(12), record.Length - 16));
                described |= LinkOf(record.U32(0)) is { } link && flows.TryDescribe(ref flow, link, frame);
            }
            else if (type == EthernetRecord && record.Length >= 4 && flow.Bytes == 0)
            {
                flow.Bytes = record.U32(0);
            }
            else if (type is IPv4Record or IPv6Record && !described)
            {
                described = TryDescribe(ref flow, record, type == IPv4Record ? 4 : 16);
            }
        }

        if (described)
            flows.Add(ref flow, exporter, exporter.LastHeard, exporter.LastHeard, exporter.LastHeard);
        else
            counters.RecordsWithoutAddresses++;
        return true;
    }
}
