using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.Json.Nodes;
using FlowGuard.Flows;
using FlowGuard.Flows.Devices;
using FlowGuard.Tests.Commands;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Outputs;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Alerts;

/// <summary>The site and the exporter in alerts.</summary>
public sealed class OriginTests : IDisposable
{
    private const string Scanner = "10.1.0.19";
    private readonly ScratchFolder _folder = new();

    // Up to the opening of the sample's scan, and the minutes that decide it.
    private Flow[] Flows => [.. FlowReader.Read([_folder.Write("flows.csv", Sample.Text(Sample.Between("10:00", "11:12")))])];

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("ecs", "gate-2", "\"name\":\"Prague\"},\"ecs\"", "\"exporters\":[\"gate-2\"]")]
    [InlineData("ecs", "2001:db8::2", "\"name\":\"Prague\",\"ip\":[\"2001:db8::2\"]", "\"exporters\":[\"2001:db8::2\"]")]
    [InlineData("ocsf", "gate-2", "\"site\":\"Prague\"", "\"exporters\":[\"gate-2\"]")]
    [InlineData("cef", "gate-2", "flexString2=Prague ", "dvchost=gate-2 ")]
    [InlineData("cef", "192.0.2.2", "flexString2=Prague ", "dvc=192.0.2.2 ")]
    public void Replay_names_the_site_and_the_device_that_saw_it(string format, string device, string site, string field)
    {
        string log = _folder.Write("flows.jsonl", string.Concat(Flows.Select(flow =>
            $"{Json(flow)[..^1]},\"exporter\":\"{(flow.Source == Address.Parse(Scanner) ? device : "gate-1")}\"}}\n")));

        string alert = Cli.Succeed(
            "replay", log, "--train", "1h", "--alerts", "-", "--alert-format", format, "--leads", _folder["leads"],
            "--set", "Site=Prague").Output.Split('\n')[0];

        Assert.Contains(site, alert);
        Assert.Contains(field, alert);
        Assert.Equal("Prague", Traffic.Field(File.ReadLines(_folder["leads"]).First(), "observer", "name"));
    }

    [Theory]
    [InlineData("")]
    [InlineData(",\"exporter\":\"gate\"")]
    public void The_exporter_of_syslog_is_its_sender(string device)
    {
        using var service = new RunningService(
            "--listen-syslog", "tcp://127.0.0.1:0", "--state", _folder["state"], "--http", "0", "--alerts", "-");
        using var firewall = new TcpClient();
        firewall.Connect(IPEndPoint.Parse(service.WaitForLog(@"tcp ([\d.:]+)").Groups[1].Value));
        firewall.GetStream().Write(Encoding.UTF8.GetBytes(
            string.Concat(Flows.Select(flow => $"<134>1 - gate app - - - {Json(flow)[..^1]}{device}}}\n"))));
        service.WaitUntil(() => service.Output.Count > 0);

        Assert.Equal("127.0.0.1", (string)JsonNode.Parse(service.Output[0])["observer"]["ip"][0]);
    }

    [Theory]
    [InlineData("--sharded", "Prague", "")]
    [InlineData("--per-partition", "Brno", "?partition=1")]
    public void Behind_goflow2_the_site_and_the_exporter_are_named_and_outlast_a_restart(string mode, string site, string query)
    {
        using MockKafka kafka = new MockKafka(partitions: 2).WithShards(2);
        using var receiver = new WebhookReceiver { Status = 503 };
        kafka.Produce(MockKafka.Flows, Flows.SelectMany(Goflow2).Select(line => (1, Encoding.UTF8.GetBytes(line))));
        string[] run =
        [
            "run", .. RunningService.On(kafka, mode, "--state", _folder["state"], "--stop-at-end"),
            .. SampleService.Set(
                "Site=Prague", "Sites:1=Brno", "Alerts:PageUrl=http://flowguard.example:8642", "Detection:Learning=30m",
                $"Alerts:Webhook=http://{receiver.Address}"),
        ];
        Assert.Contains("undelivered alerts stay", Cli.Run([.. run, "--set", "Service:DrainTimeout=3s"]).Error);
        receiver.Status = 200;
        Cli.Succeed(run);

        string alert = receiver.Accepted.Select(request => request.Body).First(body => body.Contains(Sample.Scan));
        Assert.Contains($"\"name\":\"{site}\",\"ip\":[\"192.0.2.2\"]", alert);
        string id = Traffic.Field(alert, "flowguard", "incident", "id");
        Assert.Equal($"http://flowguard.example:8642/{query}#incident-{id}", Traffic.Field(alert, "event", "url"));
        Assert.Contains(alert, kafka.ReadAlerts());
    }

    [Fact]
    public void Two_devices_with_one_number_are_not_named()
    {
        Dictionary<ushort, string> names = [];
        for (int i = 0; ; i++)
        {
            ushort number = ExporterNumber.Of(Encoding.ASCII.GetBytes($"eni-{i}"));
            if (names.TryAdd(number, ExporterNumber.NameOf(number)))
                continue;
            Assert.StartsWith("eni-", names[number]);
            Assert.Null(ExporterNumber.NameOf(number));
            return;
        }
    }

    private static string Json(Flow flow) => Traffic.Text(Traffic.Message(flow)).TrimEnd();

    private static IEnumerable<string> Goflow2(Flow flow)
    {
        string sampler = flow.Source == Address.Parse(Scanner) ? "192.0.2.2" : "192.0.2.1";
        yield return Half(flow.Source, flow.SourcePort, flow.Destination, flow.DestinationPort, flow.Packets, flow.TcpFlags);
        if (flow.ReplyPackets > 0)
        {
            yield return Half(
                flow.Destination, flow.DestinationPort, flow.Source, flow.SourcePort, flow.ReplyPackets, flow.ReplyTcpFlags);
        }

        string Half(Address from, int fromPort, Address to, int toPort, long packets, TcpBits flags) => $$"""
            {"sampler_address":"{{sampler}}","time_flow_start_ns":{{flow.Start}}000,"time_flow_end_ns":{{flow.Start}}000,
            "src_addr":"{{from}}","src_port":{{fromPort}},"dst_addr":"{{to}}","dst_port":{{toPort}},"proto":{{flow.Protocol}},
            "packets":{{packets}},"bytes":{{60 * packets}},"tcp_flags":{{(int)flags}}}
            """;
    }
}
