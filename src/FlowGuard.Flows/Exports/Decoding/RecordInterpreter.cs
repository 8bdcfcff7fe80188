using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Exports.Templates;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>Makes a flow of a data record, and learns sampling rates and the boot time from an options record.</summary>
internal sealed class RecordInterpreter(RecordValues record, ExportedFlows flows, ExportCounters counters)
{
    // Values of biflowDirection (RFC 5103) and of forwardingStatus (RFC 7270).
    private const ulong ReverseInitiator = 2, AclDeny = 129, AclDrop = 130;

    // No real counter is this large, and sums of larger ones would overflow.
    private const ulong LargestCounter = 1UL << 50;

    public void ReadOptions(Exporter exporter)
    {
        if (StatedRate() is > 0 and var rate)
            exporter.Sampling.Announce((uint?)record[Element.Sampler], (uint?)record[Element.Input], rate);
        exporter.BootTime = RecordTimes.Scaled(record[Element.BootMilliseconds], EventTime.Millisecond) ?? exporter.BootTime;
    }

    public void ReadFlow(ReadOnlySpan<byte> set, Exporter exporter, ExportClock clock)
    {
        Flow flow = default;
        ReadCounters(ref flow);
        if (TryReadAddresses(set, ref flow))
        {
            ReadTransport(ref flow);
        }
        else if (!flows.TryDescribe(ref flow, LinkType.Ethernet, record.BytesOf(Element.EthernetFrame, set))
            && !flows.TryDescribe(ref flow, LinkType.Raw, record.BytesOf(Element.IpPacket, set)))
        {
            counters.RecordsWithoutAddresses++;
            return;
        }

        flow.SamplingRate = exporter.Sampling.RateOf(StatedRate(), (uint?)record[Element.Sampler], (uint?)record[Element.Input]);
        if (record[Element.NatDestination] is { } translated)
        {
            AddressTranslation.Undo(ref flow, Address.FromV4((uint)(record[Element.NatSource] ?? 0)),
                Address.FromV4((uint)translated), (ushort)(record[Element.NatDestinationPort] ?? 0));
        }

        bool isReversed = record[Element.BiflowDirection] == ReverseInitiator && !flow.IsOneWay();
        if (isReversed)
            flow = flow.Reversed();
        if (record[Element.ForwardingStatus] is AclDeny or AclDrop)
            flow.Deny();
        SessionReport report = ReadSession(ref flow);
        (long start, long end, bool hasDuration) = RecordTimes.Of(record, clock, exporter.BootTime);
        flow.Known |= hasDuration ? FlowFields.Duration : 0;
        flows.Add(ref flow, exporter, start, end, clock.Time, report);
        flows.AddNames(flow, record.Name, isReversed ? 0 : record.Mac);
    }

    private SessionReport ReadSession(ref Flow flow)
    {
        ReportKind kind = record[Element.FirewallEvent] is { } change ? SessionReport.OfFirewallEvent(change, ref flow) : default;
        if (record.Has(Element.TotalBytes) && !record.Has(Element.Bytes) && !record.Has(Element.InitiatorBytes))
        {
            kind = kind is ReportKind.LastIncrement or ReportKind.LastTotal
                ? ReportKind.LastTotal
                : SessionReport.OfTotals(record[Element.EndReason]);
        }

        // The start as it was sent, since one worked out from an uptime differs from report to report.
        return kind == ReportKind.Only ? default : new(kind, record[Element.FlowId] ?? record[Element.StartMilliseconds]
            ?? record[Element.StartNtp] ?? record[Element.StartSeconds] ?? record[Element.StartUptime] ?? 0);
    }

    // Some templates have fields for both versions, and fill the unused pair with zeros.
    private bool TryReadAddresses(ReadOnlySpan<byte> set, ref Flow flow)
    {
        ulong? source = record[Element.SourceV4], destination = record[Element.DestinationV4];
        if ((source | destination) is null or 0 && record.Has(Element.SourceV6) && record.Has(Element.DestinationV6))
        {
            flow.Source = Address.FromBytes(record.BytesOf(Element.SourceV6, set));
            flow.Destination = Address.FromBytes(record.BytesOf(Element.DestinationV6, set));
            return true;
        }

        (flow.Source, flow.Destination) = (Address.FromV4((uint)(source ?? 0)), Address.FromV4((uint)(destination ?? 0)));
        return source is not null && destination is not null;
    }

    // The "out" counters stand in only where there are no others, because FortiGate repeats the same packets in them.
    private void ReadCounters(ref Flow flow)
    {
        FlowFields known = FlowFields.None;
        flow.Bytes = First(
            FlowFields.Bytes, [Element.Bytes, Element.InitiatorBytes, Element.TotalBytes, Element.OutBytes, Element.FrameBytes]);
        flow.Packets =
            First(FlowFields.Packets, [Element.Packets, Element.InitiatorPackets, Element.TotalPackets, Element.OutPackets]);
        flow.ReplyBytes = First(FlowFields.ReplyBytes, [Element.ReplyBytes, Element.ResponderBytes, Element.TotalReplyBytes]);
        flow.ReplyPackets =
            First(FlowFields.ReplyPackets, [Element.ReplyPackets, Element.ResponderPackets, Element.TotalReplyPackets]);
        flow.Known = known;

        long First(FlowFields field, ReadOnlySpan<Element> candidates)
        {
            foreach (Element element in candidates)
            {
                if (record[element] is <= LargestCounter and { } count)
                {
                    known |= field;
                    return (long)count;
                }
            }

            return 0;
        }
    }

    private void ReadTransport(ref Flow flow)
    {
        flow.Protocol = (byte)(record[Element.Protocol] ?? 0);
        flow.Known |= record.Has(Element.Protocol) ? FlowFields.Protocol : 0;
        (ulong? source, ulong? destination) = (record[Element.SourcePort], record[Element.DestinationPort]);
        ulong? icmp = (record[Element.IcmpType] << 8) | (record[Element.IcmpCode] ?? 0) ?? record[Element.IcmpTypeAndCode];
        if (IpProtocol.IsIcmp(flow.Protocol) && icmp is not null
            && (icmp > 0 || destination is null or 0 || record.Has(Element.IcmpType)))
            ExportedFlows.SetPorts(ref flow, 0, (ushort)icmp);
        else if (source is not null && destination is not null)
            ExportedFlows.SetPorts(ref flow, (ushort)source, (ushort)destination);
        if (flow.Protocol != IpProtocol.Tcp)
            return;

        // Switches that cannot see the flags export zero.
        flow.TcpFlags = (TcpBits)((record[Element.TcpFlags] ?? 0) | (record[Element.FirstTcpFlags] ?? 0));
        flow.ReplyTcpFlags = (TcpBits)((record[Element.ReplyTcpFlags] ?? 0) | (record[Element.FirstReplyTcpFlags] ?? 0));
        if ((flow.TcpFlags | flow.ReplyTcpFlags) != TcpBits.None)
            flow.Known |= FlowFields.TcpFlags | (record.Has(Element.ReplyTcpFlags) ? FlowFields.ReplyTcpFlags : 0);
    }

    // Cisco states a packet interval of 1 beside the true size and population, so those come first.
    private uint StatedRate()
    {
        double rate = 0;
        if (record[Element.SampleSize] is > 0 and { } size && record[Element.Population] is > 0 and { } population)
            rate = (double)population / size;
        else if (record[Element.SamplingInterval] is > 0 and { } interval)
            rate = interval;
        else if (record[Element.PacketInterval] is > 0 and { } taken)
            rate = record[Element.PacketSpace] is { } passed ? 1 + ((double)passed / taken) : taken;
        else if (record[Element.Probability] is > 0 and { } bits)
            rate = 1 / BitConverter.UInt64BitsToDouble(bits);
        return rate is >= 1 and <= uint.MaxValue ? (uint)Math.Round(rate) : 0;
    }
}
