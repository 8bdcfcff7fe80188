using FlowGuard.Flows.Captures.Files;
using FlowGuard.Flows.Captures.Metering;
using FlowGuard.Flows.Captures.Protocols;
using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Captures;

/// <summary>Packet captures in pcap or pcapng.</summary>
internal sealed class CaptureFormat : IFlowFormat
{
    public bool Recognises(ReadOnlySpan<byte> head) => PcapReader.Recognises(head) || PcapNgReader.Recognises(head);

    public void Read(Stream input, ReadContext context)
    {
        CaptureReader reader = CaptureReader.Open(input, context);
        if (context.Options.Exports)
            new CapturedExports(reader, context).Read();
        else
            ReadPackets(reader, context);
    }

    private static void ReadPackets(CaptureReader reader, ReadContext context)
    {
        context.Description.AddFormat("packets", "capture");
        var meter = new FlowMeter(context.Options.Tunnels, FlowTableLimits.Default, context.Emit);
        while (reader.TryRead(out Frame frame))
        {
            if (meter.Add(frame) is > Decoded.NotIp and var fault)
                reader.Skip(fault, frame.Link);
        }

        meter.Flush();
        reader.Finish();
        if (meter.Shed > 0)
            context.Warn($"the flow table was full, so {meter.Shed:N0} flows were ended early; all their packets are counted");
    }
}
