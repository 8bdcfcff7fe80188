using System.Net;
using System.Net.Sockets;
using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Tests.Captures;
using static FlowGuard.Flows.Tests.Captures.Wire;
using static FlowGuard.Flows.Tests.Exports.Datagrams;

namespace FlowGuard.Flows.Tests.Live;

public sealed class ExportListenerTests : IDisposable
{
    private readonly LiveRun _run = new();
    private readonly ExportListener _listener;

    public ExportListenerTests()
    {
        _listener = Listen(0);
        _run.Start(_listener.Run);
    }

    [Theory]
    [InlineData("5")]
    [InlineData("9")]
    [InlineData("10")]
    [InlineData("10 -A milli")]
    [InlineData("10 -A nano -b")]
    public void What_softflowd_exports_has_the_packets_and_bytes_of_the_capture(string version)
    {
        using var folder = new ScratchFolder();
        byte[] capture = CaptureFile.Of(LinkType.Ethernet, Enumerable.Range(40000, 100).SelectMany(port => new[]
        {
            V4(6, Tcp(port, 443, TcpBits.Syn)), V4(6, [.. Tcp(443, port, TcpBits.Ack), .. new byte[port % 50]], Server, Client),
            V4(17, Udp(port, 53, [1])),
        }).Select(packet => Ether(0x0800, packet)));
        string file = folder.Write("in.pcap", capture);
        SystemTool.Run("softflowd", ["-d", "-c", "none", "-r", file, "-n", $"{_listener.Endpoint}", "-v", .. version.Split(' ')]);

        _run.WaitUntil(() => _run.Flows.Sum(flow => flow.Packets + flow.ReplyPackets) >= 300);
        Assert.Equal(Directions(CaptureFile.Read(capture).Flows), Directions(_run.Flows));
        Assert.Equal((0, 0, 0), (_listener.Counters.Malformed, _listener.Counters.SequenceGaps, _listener.Counters.HeldBytes));
    }

    [Fact]
    public void Saved_templates_let_data_be_read_at_once_and_a_fault_is_told_once()
    {
        var before = new Exports.Collector { Sender = "127.0.0.1", Now = EventTime.From(_run.GetUtcNow()) };
        before.Send(V9(V9Template(Web)));
        _listener.LoadTemplates(before.Decoder.Exporters.Save());
        using var exporter = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        foreach (byte[] datagram in new byte[][] { [1], [], V9(Data(Web)) })
            exporter.Send(datagram, _listener.Endpoint);

        _run.WaitUntil(() => !_run.Flows.IsEmpty);
        Assert.InRange(Assert.Single(_run.Flows).Start - before.Now, 0, EventTime.Minute);
        Assert.Contains("a datagram from 127.0.0.1 is not NetFlow", Assert.Single(_run.Warnings));
        var after = new Exports.Collector { Sender = "127.0.0.1" };
        after.Decoder.Exporters.Load(_listener.SaveTemplates());
        Assert.Equal((2, 1), (_listener.Counters.Unrecognised, after.Counters.Templates));
    }

    [Fact]
    public void A_port_in_use_is_a_clear_error() =>
        Assert.Contains(
            $"udp {_listener.Endpoint}", Assert.Throws<InputException>(() => Listen(_listener.Endpoint.Port)).Message);

    public void Dispose()
    {
        _run.Stop();
        _listener.Dispose();
        _run.Dispose();
    }

    private static IEnumerable<string> Directions(IEnumerable<Flow> flows) => flows
        .SelectMany(f => new (string Text, long Packets)[]
        {
            ($"{f.Protocol} {f.Source}:{f.SourcePort} > {f.DestinationPort} {f.Bytes} {f.TcpFlags}", f.Packets),
            ($"{f.Protocol} {f.Destination}:{f.DestinationPort} > {f.SourcePort} {f.ReplyBytes} {f.ReplyTcpFlags}",
                f.ReplyPackets),
        })
        .Where(side => side.Packets > 0).Select(side => side.ToString()).Order(StringComparer.Ordinal);

    private ExportListener Listen(int port) =>
        new(new IPEndPoint(IPAddress.Loopback, port), new ExportOptions(), _run.Deliver, _run.Warnings.Enqueue, _run);
}
