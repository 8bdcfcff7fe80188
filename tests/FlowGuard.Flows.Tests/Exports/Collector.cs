using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Exports.Decoding;
using FlowGuard.Flows.Tests.Captures;

namespace FlowGuard.Flows.Tests.Exports;

/// <summary>A real decoder, with the flows it has emitted and a sender and a clock that a test can change.</summary>
internal sealed class Collector
{
    public Collector(ExportOptions options = null) =>
        Decoder = new ExportDecoder(options ?? new ExportOptions(), TunnelMode.Inner, (in Flow flow) => Flows.Add(flow));

    public ExportDecoder Decoder { get; }

    public ExportCounters Counters => Decoder.Counters;

    public List<Flow> Flows { get; } = [];

    public string Sender { get; set; } = "203.0.113.1";

    public ushort Port { get; set; } = 50_000;

    public long Now { get; set; } = CaptureFile.Noon;

    /// <summary>The one flow that some sound datagrams hold.</summary>
    public static Flow FlowOf(params byte[][] datagrams)
    {
        var collector = new Collector();
        Assert.All(datagrams, datagram => Assert.Equal(ExportFault.None, collector.Send(datagram)));
        return Assert.Single(collector.Flows) with { Exporter = 0 };
    }

    public ExportFault Send(byte[] datagram) => Decoder.Decode(Address.Parse(Sender), Port, datagram, Now);
}
