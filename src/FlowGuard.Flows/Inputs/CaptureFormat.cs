using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Files;
using FlowGuard.Flows.Captures.Inspection;
using FlowGuard.Flows.Captures.Metering;
using FlowGuard.Flows.Captures.Protocols;
using FlowGuard.Flows.Exports.Decoding;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Inputs;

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
        (TunnelMode tunnels, FlowTableLimits limits) = (context.Options.Tunnels, FlowTableLimits.Default);
        NameInspector? names = context.Options.Names ? new NameInspector(context.Emit, context.Warn) : null;
        var meter = new FlowMeter(tunnels, limits, context.Emit, names);
        Action<long, Decoded, LinkType> skip = reader.Skip;
        new OrderedPipeline<TrainBatch>(
            context.Threads,
            create: () => new TrainBatch(tunnels, limits),
            read: batch => reader.TryRead(batch.Frames),
            work: batch => batch.Sum(),
            finish: batch => meter.Add(batch, skip)).Run();
        meter.Flush();
        reader.Finish();
        if (meter.Shed > 0)
            context.Warn($"the flow table was full, so {meter.Shed:N0} flows were ended early; all their packets are counted");
    }
}
