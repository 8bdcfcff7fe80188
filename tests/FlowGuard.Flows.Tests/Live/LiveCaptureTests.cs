using System.Net;
using System.Net.Sockets;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Tests.Captures.Inspection;

namespace FlowGuard.Flows.Tests.Live;

public sealed class LiveCaptureTests : IDisposable
{
    private readonly LiveRun _run = new();
    private readonly UdpClient _client =
        new(new IPEndPoint(IPAddress.Loopback, 0)), _server = new(new IPEndPoint(IPAddress.Loopback, 0));

    private IPEndPoint ClientEnd => (IPEndPoint)_client.Client.LocalEndPoint;

    private IPEndPoint ServerEnd => (IPEndPoint)_server.Client.LocalEndPoint;

    [Fact]
    public void Packets_that_pass_the_filter_become_a_flow_which_expires_while_the_link_is_quiet()
    {
        using LiveCapture capture = Open("lo", $"udp port {ServerEnd.Port}");
        _run.Start(capture.Run);
        _client.Send(new byte[5], ClientEnd);
        _client.Send(new byte[1000], ServerEnd);
        _server.Send(new byte[100], ClientEnd);
        _run.WaitUntil(() => capture.Counters.Packets >= 2);
        _run.Ahead = TimeSpan.FromMinutes(1);
        _run.WaitUntil(() => !_run.Flows.IsEmpty);
        _run.Stop();

        Flow flow = Assert.Single(_run.Flows);
        Assert.Equal(
            (ClientEnd.Port, ServerEnd.Port, 1028L, 128L),
            (flow.SourcePort, flow.DestinationPort, flow.Bytes, flow.ReplyBytes));
        Assert.InRange(EventTime.From(DateTimeOffset.UtcNow) - flow.Start, 0, 2 * EventTime.Minute);
    }

    [Fact]
    public void Packets_that_overflow_the_buffer_are_counted_and_stopping_delivers_the_rest()
    {
        const int Sent = 150_000;
        using LiveCapture capture = Open("lo", $"udp port {ServerEnd.Port}");
        byte[] payload = new byte[1000];
        for (int i = 0; i < Sent; i++)
            _client.Send(payload, ServerEnd);
        _run.Start(capture.Run);
        _run.WaitUntil(() => capture.Counters.Packets + capture.Counters.DroppedByKernel >= Sent);
        _run.Stop();

        Assert.InRange(capture.Counters.Packets, 1, Sent - 1);
        Assert.Equal(capture.Counters.Packets, _run.Flows.Sum(flow => flow.Packets));
        Assert.Contains("some are lost", Assert.Single(_run.Warnings));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_name_late_in_a_large_packet_is_read_unless_names_are_off(bool names)
    {
        using LiveCapture capture = Open("lo", $"udp port {ServerEnd.Port}", names);
        _run.Start(capture.Run);
        _client.Send(QuicWire.Initial(QuicWire.Crypto(NameWire.Hello(before: 3000))), ServerEnd);
        _run.WaitUntil(() => capture.Counters.Packets >= 1);
        _run.Stop();

        Assert.Equal(
            names ? [(NameSource.Tls, NameWire.Site, ClientEnd.Port)] : [],
            Recording.NamesAmong(_run.Flows).Select(record => (record.Source, record.Name.ToString(), (int)record.ClientPort)));
    }

    [Theory]
    [InlineData("no-such-0", "", "no interface 'no-such-0'")]
    [InlineData("lo", "udp prot 1", "the capture filter 'udp prot 1'")]
    public void A_wrong_interface_or_filter_is_a_clear_error(string name, string filter, string message)
    {
        Open("lo", $"udp port {ServerEnd.Port}").Dispose();
        Assert.Contains(message, Assert.Throws<InputException>(() => Open(name, filter)).Message);
    }

    public void Dispose()
    {
        _client.Dispose();
        _server.Dispose();
        _run.Dispose();
    }

    private LiveCapture Open(string name, string filter, bool names = true)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs Linux's loopback interface");
        try
        {
            return new LiveCapture(name, filter, new() { Names = names }, _run.Deliver, _run.Warnings.Enqueue, _run);
        }
        catch (InputException fault) when (fault.Message.Contains("needs libpcap") || fault.Message.Contains("needs root"))
        {
            Assert.Skip(fault.Message);
            throw;
        }
    }
}
