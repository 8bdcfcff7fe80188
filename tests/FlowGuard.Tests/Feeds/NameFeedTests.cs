using System.IO.Compression;
using System.Net;
using System.Net.Sockets;
using System.Text;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Simulation;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds;

/// <summary>A synthetic office as Zeek logs it, with an upload and a site on a watchlist, through every way in.</summary>
public sealed class NameFeedTests : IDisposable
{
    private const string Ends = "#fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p";

    private static readonly Flow[] Flows =
    [
        .. new Scenario(Scenario.OfficeName) { Hosts = 10, Attacks = [new("upload", TimeSpan.FromMinutes(80))] }
            .Flows().Where(flow => !flow.IsName).Order(),
    ];

    // The last site to be first called before the restart.
    private static readonly string Listed = NameOf(Parts()[0].Where(IsNamed).DistinctBy(flow => flow.Destination).Last());

    private static readonly Lazy<string[]> Replayed = new(() =>
    {
        using ScratchFolder logs = new(), work = new();
        WriteLogs(logs, Flows);
        string[] alerts =
        [
            .. Cli.Succeed("replay", logs.Root, "--train", "1h", "--alerts", "-", "--set", Watchlist(work)).Output
                .Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Where(alert => EventTime.From(DateTimeOffset.Parse(Traffic.Field(alert, "@timestamp")))
                    <= Flows[^1].Start - EventTime.Minute),
        ];
        Assert.Contains(alerts, NamesTheListedSite);
        return alerts;
    });

    private readonly ScratchFolder _logs = new(), _work = new();

    public void Dispose()
    {
        _logs.Dispose();
        _work.Dispose();
    }

    [Fact]
    public void Flows_prints_names_only_when_asked_and_reads_them_back()
    {
        WriteLogs(_logs, Flows[..2000]);
        string plain = Cli.Succeed("flows", _logs["conn.log"]).Output, named = Cli.Succeed("flows", _logs.Root, "--names").Output;

        Assert.Equal(plain, Cli.Succeed("flows", _logs.Root).Output);
        Assert.Equal(2000 + NameCount(Flows[..2000]), named.Count('\n'));
        Assert.Equal(named, Cli.Succeed("flows", _work.Write("named.jsonl", named), "--names").Output);
        Assert.Contains("\"names\":0,", Cli.Succeed("flows", _work["named.jsonl"], "--summary", "--no-names").Output);
    }

    [Theory]
    [InlineData("")]
    [InlineData("--per-partition")]
    [InlineData("--sharded")]
    public void Published_names_reach_the_engine_across_a_restart(string mode)
    {
        using MockKafka kafka = new MockKafka().WithShards(3);
        string[] site = mode == "--per-partition" ? ["--site", "office"] : [];
        string[] flags = RunningService.On(
            kafka, "--state", _work["state"], "--stop-at-end", "--set", "Service:CheckpointFlows=0", "--set", Watchlist(_work));
        foreach (Flow[] part in Parts())
        {
            WriteLogs(_logs, part);
            Cli.Succeed(["publish", _logs.Root, "--brokers", kafka.Brokers, "--flows-topic", MockKafka.Flows, .. site]);
            string log = Cli.Succeed(["run", .. flags, .. mode.Split(' ', StringSplitOptions.RemoveEmptyEntries)]).Error;
            if (mode != "--sharded")
                Assert.Contains($"after {part.Length} flows", log);
            Assert.DoesNotContain("Warning", log);
        }

        Assert.Equal(Flows.Length + NameCount(Flows), kafka.Count(MockKafka.Flows));
        Assert.Contains(kafka.ReadAlerts(), NamesTheListedSite);
        if (mode == "")
            Assert.Equal(Replayed.Value.Order(), kafka.ReadAlerts().Order());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Names_in_open_steps_are_read_again_once_and_every_shard_gets_the_answers(bool sharded)
    {
        const string Open = "table_size{.*\"open_names\"}";
        using MockKafka kafka = new MockKafka(partitions: 1).WithShards(3);
        Flow[] flows = Flows[..500];
        Flow next = flows[^1] with { Start = flows[^1].Start + (10 * EventTime.Minute) };
        NameRecord name = NameRecord.Naming(next, DomainName.Of("a.example"));
        Flow answer = (name with { Source = NameSource.Answer }).ToFlow(), mac = NameRecord.MacOf(next, 5).ToFlow();
        kafka.Produce(MockKafka.Flows, flows.Concat([answer, mac, mac]).Select(record => (0, Traffic.Message(record))));
        string[] flags = RunningService.On(kafka, "--state", _work.Root, "--set", "Service:CheckpointFlows=0");
        for (int run = 0, expected = sharded ? 6 : 2; run < 2; run++)
        {
            using var service = new RunningService(sharded ? [.. flags, "--sharded"] : flags);
            service.WaitForMetric(Open, expected);
            Assert.Equal((expected, 0), (service.Metric(Open), service.Metric("open_step_flows_lost_total")));
            service.Stop();
        }
    }

    [Fact]
    public void Growing_logs_give_each_name_once_through_a_restart_and_rotation()
    {
        Flow[][] parts = Parts();
        string[] flags = ["--watch", _logs.Root, "--state", _work["state"], "--http", "0", "--set", "Service:WatchSettle=200ms"];
        WriteLogs(_logs, parts[0]);
        List<string> alerts = [.. Serve(parts[0])];

        WriteLogs(_logs, Flows);
        foreach (string path in Directory.GetFiles(_logs.Root))
        {
            using (var packed = new GZipStream(File.Create($"{path}.1.gz"), CompressionLevel.Fastest))
                packed.Write(File.ReadAllBytes(path));
            File.Delete(path);
        }

        Assert.Equal(Replayed.Value, alerts.Concat(Serve(parts[1])));

        List<string> Serve(Flow[] part)
        {
            using var service = new RunningService([.. flags, "--set", Watchlist(_work)]);
            service.WaitForMetric("flows_received_total", part.Length);
            service.WaitForMetric("names_received_total", NameCount(part));
            Assert.Equal(
                (part.Length, NameCount(part), 0, 0),
                (service.Metric("flows_received_total"), service.Metric("names_received_total"),
                    service.Metric("flows_late_total"), service.Metric("names_too_late_total")));
            service.Stop();
            Assert.DoesNotContain("Warning", service.Log);
            return service.Output;
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Names_by_syslog_do_not_end_a_silence(bool names)
    {
        using var service = new RunningService(
            "--listen-syslog", "udp://127.0.0.1:0", "--http", "0", "--state", _work.Root, "--set", "Service:SilentAfter=1s",
            "--set", $"Detection:Names={names}");
        using var sensor = new UdpClient();
        sensor.Connect(IPEndPoint.Parse(service.WaitForLog(@"udp ([\d.:]+)").Groups[1].Value));
        for (int i = 0; i < 20; i++)
            Send("flow");
        service.WaitUntil(
            () =>
            {
                Send("tls");
                return service.Metric("feed_silent") == 1 && service.Metric("syslog_messages_without_flow_total") > 0;
            },
            pollMilliseconds: 100);

        Assert.Equal((20, names), (service.Metric("flows_received_total"), service.Metric("names_received_total") > 0));
        service.Stop();
        Assert.DoesNotContain("arriving again", service.Log);

        void Send(string type) => sensor.Send(Encoding.UTF8.GetBytes($$$"""
            <134>1 - ids suricata - - - {"flow_id":1,"event_type":"{{{type}}}","src_ip":"10.0.0.5","dest_ip":"192.0.2.1"}
            """));
    }

    // The cut is between two steps, well before the upload.
    private static Flow[][] Parts()
    {
        long cut = (Flows[0].Start + (70 * EventTime.Minute)) / EventTime.Minute * EventTime.Minute;
        return [Array.FindAll(Flows, flow => flow.Start < cut), Array.FindAll(Flows, flow => flow.Start >= cut)];
    }

    private static string Watchlist(ScratchFolder folder) => $"Detection:Watchlists={folder.Write("watchlist.txt", Listed)}";

    private static bool NamesTheListedSite(string alert) => alert.Contains($"\"domain\":\"{Listed}\"");

    private static string NameOf(Flow flow) => $"site-{flow.Destination.Low:x}.example";

    private static int NameCount(Flow[] flows) => flows.Count(IsNamed);

    private static bool IsNamed(Flow flow) => flow is { Protocol: IpProtocol.Tcp, DestinationPort: 443 };

    private static void WriteLogs(ScratchFolder folder, Flow[] flows)
    {
        Write("conn.log", "proto\tduration\torig_pkts\torig_ip_bytes\tresp_pkts\tresp_ip_bytes", flows, flow =>
            $"{flow.Protocol}\t{flow.Duration / 1e6:F6}\t{flow.Packets}\t{flow.Bytes}\t{flow.ReplyPackets}\t{flow.ReplyBytes}");
        Write("ssl.log", "server_name", flows.Where(IsNamed), NameOf);

        void Write(string name, string fields, IEnumerable<Flow> rows, Func<Flow, string> values) => folder.Write(
            name,
            $"{Ends}\t{fields}\n" + string.Concat(rows.Select(flow => $"{flow.Start / 1e6:F6}\tC{flow.Start}\t{flow.Source}\t"
                + $"{flow.SourcePort}\t{flow.Destination}\t{flow.DestinationPort}\t{values(flow)}\n")));
    }
}
