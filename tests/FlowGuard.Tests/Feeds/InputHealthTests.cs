using System.Net;
using System.Net.Sockets;
using System.Text;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds;

public sealed class InputHealthTests : IDisposable
{
    private static readonly byte[] Chatter = "<30>Jan  5 10:00:00 gate sshd[7]: Accepted publickey for ann\n"u8.ToArray();
    private static readonly byte[] Flow =
        Encoding.UTF8.GetBytes("""{"start":1700000000,"src_ip":"10.0.0.1","dst_ip":"10.0.0.2"}""" + "\n");

    private readonly ScratchFolder _state = new();

    public void Dispose() => _state.Dispose();

    [Fact]
    public void Senders_without_flows_fail_readiness_until_another_sender_gives_some_and_then_stay_a_warning()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs a second loopback address");
        using RunningService service = Start("--listen-syslog", "udp://127.0.0.1:0", "--listen", "127.0.0.1:0");
        IPEndPoint syslog = Port(service, "syslog on udp"), export = Port(service, "export on udp");
        using UdpClient server = new(IPEndPoint.Parse("127.0.0.2:0")), firewall = new(IPEndPoint.Parse("127.0.0.1:0"));
        for (int i = 0; i < 20; i++)
        {
            server.Send(Chatter, syslog);
            server.Send(Chatter, export);
        }

        service.WaitForMetric("input_failing", 2);
        service.ShowsLostInput("Input gives no flows", "has delivered 20 messages and no flow");
        service.ShowsLostInput("Input gives no flows", "has delivered 20 datagrams and no flow");

        // NetFlow v5 with one record.
        byte[] netFlow = [0, 5, 0, 1, .. new byte[20], 10, 0, 0, 1, 10, 0, 0, 2, .. new byte[40]];
        firewall.Send(Flow, syslog);
        server.Send(netFlow, export);
        service.WaitUntil(() => service.Metric("input_failing") == 0, pollMilliseconds: 200);
        service.ShowsLostInput("Part of the input is lost", "127.0.0.2 (syslog", HttpStatusCode.OK);

        server.Send(Flow, syslog);
        service.WaitUntil(() => service.Get("/readyz").Text == "ok\n", pollMilliseconds: 200);
    }

    [Theory]
    [InlineData]
    [InlineData("--sharded")]
    public void A_topic_of_other_messages_fails_readiness_until_a_flow_comes(params string[] mode)
    {
        using var kafka = new MockKafka().WithShards(2);
        kafka.Produce(MockKafka.Flows, Enumerable.Repeat((0, """{"order":17}"""u8.ToArray()), 20));
        using var service = new RunningService(RunningService.On(kafka, ["--state", _state.Root, .. mode]));
        service.ShowsLostInput("Input gives no flows", "has delivered 20 messages and no flow");

        kafka.Produce(MockKafka.Flows, [(0, Flow)]);
        service.WaitUntil(() => service.Metric("input_problems") == 0, pollMilliseconds: 200);
    }

    [Fact]
    public void Idle_connections_keep_out_neither_a_probe_nor_a_sender_and_push_out_no_sender()
    {
        using RunningService service = Start("--listen-syslog", "tcp://127.0.0.1:0");
        IPEndPoint syslog = Port(service, "syslog on tcp"), http = IPEndPoint.Parse(new Uri(service.Url).Authority);
        List<TcpClient> clients = [];
        try
        {
            TcpClient early = Connect(syslog);
            early.Client.Send(Flow);
            service.WaitForMetric("flows_received_total", 1);
            for (int i = 0; i < 520; i++)
                Connect(syslog);
            for (int i = 0; i < 300; i++)
                Connect(http);

            TcpClient probe = Connect(http);
            probe.Client.Send("GET /healthz HTTP/1.0\r\n\r\n"u8);
            Assert.Equal("HTTP/1.1 200 OK", new StreamReader(probe.GetStream()).ReadLine());
            Connect(syslog).Client.Send(Flow);
            service.WaitForMetric("flows_received_total", 2);
            early.Client.Send(Flow);
            service.WaitForMetric("flows_received_total", 3);
        }
        finally
        {
            clients.ForEach(client => client.Dispose());
        }

        TcpClient Connect(IPEndPoint address)
        {
            clients.Add(new TcpClient(AddressFamily.InterNetwork));
            clients[^1].Connect(address);
            return clients[^1];
        }
    }

    private static IPEndPoint Port(RunningService service, string words) =>
        IPEndPoint.Parse(service.WaitForLog($@"{words} ([\d.:]+)").Groups[1].Value);

    private RunningService Start(params string[] inputs) => new([.. inputs, "--state", _state.Root, "--http", "0"]);
}
