using FlowGuard.Flows.Captures;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>NetFlow version 5: a header and fixed records of IPv4 flows.</summary>
internal sealed class NetFlow5(ExportedFlows flows) : IExportProtocol
{
    private const int HeaderLength = 24, RecordLength = 48, SamplingIntervalMask = 0x3FFF;

    // More than fit a jumbo frame; the format itself stops at 30.
    private const int MostRecords = 255;

    public ExportProtocol Protocol => ExportProtocol.NetFlow5;

    public uint? DomainOf(ReadOnlySpan<byte> datagram) =>
        datagram.Length >= HeaderLength && datagram.U16(0) == 5 && datagram.U16(2) is > 0 and <= MostRecords
            ? datagram.U16(20)
            : null;

    public bool Decode(ReadOnlySpan<byte> datagram, Exporter exporter)
    {
        int count = datagram.U16(2);
        uint uptime = datagram.U32(4), rate = exporter.Sampling.RateOf((uint)(datagram.U16(22) & SamplingIntervalMask));
        long exportTime = (datagram.U32(8) * EventTime.Second) + (datagram.U32(12) / 1000);
        exporter.CheckClock(exportTime);
        exporter.CheckSequence(datagram.U32(16), count);
        for (ReadOnlySpan<byte> record = datagram[HeaderLength..]; count > 0 && record.Length >= RecordLength; count--)
        {
            var flow = new Flow
            {
                Source = Address.FromV4(record.U32(0)),
                Destination = Address.FromV4(record.U32(4)),
                Packets = record.U32(16),
                Bytes = record.U32(20),
                Protocol = record[38],
                SamplingRate = rate,
                Known = FlowFields.Duration | FlowFields.Protocol | FlowFields.Packets | FlowFields.Bytes,
            };
            if (flow.Protocol == IpProtocol.Tcp && record[37] != 0)
                (flow.TcpFlags, flow.Known) = ((TcpBits)record[37], flow.Known | FlowFields.TcpFlags);
            ExportedFlows.SetPorts(ref flow, record.U16(32), record.U16(34));
            long start = ExportedFlows.TimeOfUptime(record.U32(24), uptime, exportTime);
            flows.Add(ref flow, exporter, start, ExportedFlows.TimeOfUptime(record.U32(28), uptime, exportTime), exportTime);
            record = record[RecordLength..];
        }

        return count == 0;
    }
}
