using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Files;
using FlowGuard.Flows.Captures.Protocols;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Exports.Decoding;

/// <summary>Reads the NetFlow, IPFIX and sFlow that a capture holds, on whichever UDP ports.</summary>
internal sealed class CapturedExports
{
    private readonly CaptureReader _reader;
    private readonly ReadContext _context;
    private readonly ExportDecoder _decoder;
    private readonly Reassembly _reassembly = new();
    private readonly HashSet<(Address Sender, ushort Port)> _exporting = [];
    private long _cutShort;

    public CapturedExports(CaptureReader reader, ReadContext context)
    {
        (_reader, _context) = (reader, context);

        // A capture's own clock is no better than an exporter's: such files are often made by replaying old datagrams.
        var options = new ExportOptions { TrustClocks = true, Names = context.Options.Names };
        if (context.Options.SamplingRate is { } rate)
            options.Sampling.Add(new SamplingOverride { Rate = rate });
        _decoder = new ExportDecoder(options, context.Options.Tunnels, context.Emit, context.Sessions);
    }

    public void Read()
    {
        while (_reader.TryRead(out Frame frame))
        {
            Decoded result = LinkLayer.Decode(frame, TunnelMode.Inner, out Packet packet);
            if (result > Decoded.NotIp)
                _reader.Skip(result, frame.Link);
            else if (result == Decoded.Ip && packet.Protocol == IpProtocol.Udp)
                ReadUdp(frame, packet);
        }

        _reader.Finish();
        _decoder.Exporters.DropHeld();
        foreach (ExportProtocol protocol in _decoder.Exporters.Protocols)
            _context.Description.AddFormat(NameOf(protocol), "capture");
        Report(_decoder.Counters);
    }

    private static string NameOf(ExportProtocol protocol) => protocol switch
    {
        ExportProtocol.NetFlow5 => "NetFlow v5",
        ExportProtocol.NetFlow9 => "NetFlow v9",
        ExportProtocol.Ipfix => "IPFIX",
        _ => "sFlow v5",
    };

    private void ReadUdp(in Frame frame, in Packet packet)
    {
        ReadOnlySpan<byte> udp = packet.PayloadIn(frame.Data);
        bool whole = udp.Length == packet.PayloadLength;
        _cutShort += whole ? 0 : 1;
        if (packet.Fragment is { IsPart: true, Opened: false })
            udp = whole ? _reassembly.Add(packet.Fragment, udp, frame.Time) : default;
        if (udp.Length < Transport.UdpHeader)
            return;

        // Other UDP is expected in a capture; it is a fault only between the ends of an export.
        ExportFault fault = _decoder.Decode(packet.Source, udp.U16(0), udp[Transport.UdpHeader..], frame.Time);
        if (fault == ExportFault.None && _exporting.Count < ExportLimits.Exporters)
            _exporting.Add((packet.Source, udp.U16(2)));
        else if (fault != ExportFault.None
            && (fault != ExportFault.Unrecognised || _exporting.Contains((packet.Source, udp.U16(2)))))
            _context.Skip(_reader.Place, fault.Describe(packet.Source));
    }

    private void Report(ExportCounters counters)
    {
        Warn(_cutShort, "UDP packets cut short by the snapshot length (capture with -s 0)");
        if (counters.Datagrams == counters.Unrecognised)
            throw _context.Failure(
                "every packet", "no NetFlow v5 or v9, IPFIX or sFlow v5 was found; leave out --exports to read the packets");
        Warn(_reassembly.Incomplete, "UDP datagrams left out because a fragment is missing");
        Warn(counters.SetsWithoutTemplate, "data sets left out because their template did not come");
        Warn(counters.RecordsWithoutAddresses, "records left out because they name no IP addresses");
        Warn(counters.SequenceGaps, "gaps in the sequence numbers, where exported datagrams are missing");
        Warn(counters.RepairedTimes, "flows whose impossible start or end was repaired");
        Warn(counters.WrongClocks, "flows timed by an exporter's clock that disagrees with the capture's");
    }

    private void Warn(long count, string what)
    {
        if (count > 0)
            _context.Warn($"{what}: {count:N0}");
    }
}
