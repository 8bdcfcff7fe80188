using System.Net;
using System.Net.Sockets;
using System.Text;
using FlowGuard.Flows;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds;

public sealed class SeveralInputsTests : IDisposable
{
    private readonly ScratchFolder _watched = new(), _state = new();

    private string[] Folder => ["--watch", _watched.Root, "--set", "Service:WatchSettle=0"];

    private string[] Common => ["--state", _state.Root, "--http", "0"];

    public void Dispose()
    {
        _watched.Dispose();
        _state.Dispose();
    }

    [Fact]
    public void A_folder_and_syslog_over_TCP_make_one_stream_with_the_alerts_of_replay_and_an_added_input_keeps_the_baseline()
    {
        Flow[][] thirds = [.. Traffic.Flows.Chunk((Traffic.Flows.Length / 3) + 1)];
        string[] syslog = ["--listen-syslog", "tcp://127.0.0.1:0", .. Common];
        using var alone = new RunningService(syslog);
        Send(alone, thirds[0], flowsAfter: thirds[0].Length);
        alone.Stop();

        _watched.Write("conn.log", Traffic.JsonLines(thirds[1]));
        using var both = new RunningService([.. Folder, .. syslog]);
        Send(both, thirds[2], flowsAfter: thirds[1].Length + thirds[2].Length);
        both.WaitUntil(() => alone.Output.Count + both.Output.Count >= Traffic.Alerts.Length);
        Assert.Equal((0, thirds[1].Length), (both.Metric("flows_late_total"), both.Metric("exporter_flows_total{.*\"folder\"}")));
        both.Stop();
        Assert.Equal(Traffic.Alerts, alone.Output.Concat(both.Output).Select(Traffic.WithoutExporters));

        using var again = new RunningService([.. Folder, .. syslog]);
        again.WaitUntil(() => again.Metric("table_size{.*\"known_files\"}") == 1, pollMilliseconds: 200);
        again.Stop();
        Assert.Contains("after 0 flows", again.Log);

        // Both framings of RFC 6587, in turn.
        static void Send(RunningService service, Flow[] flows, int flowsAfter)
        {
            using var firewall = new TcpClient();
            firewall.Connect(IPEndPoint.Parse(service.WaitForLog(@"tcp ([\d.:]+)").Groups[1].Value));
            firewall.GetStream().Write(Encoding.UTF8.GetBytes(string.Concat(flows.Select(Line).Select(
                (line, index) => index % 2 == 0 ? $"{line.Length} {line}" : $"{line}\n"))));
            service.WaitForMetric("flows_received_total", flowsAfter);
        }
    }

    [Fact]
    public void NetFlow_syslog_over_UDP_and_a_folder_are_read_at_once_and_each_exporter_is_watched()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs several loopback addresses");
        Flow now = Traffic.Flows[0] with { Start = EventTime.From(DateTimeOffset.UtcNow), Duration = 0 };
        _watched.Write("conn.log", Traffic.JsonLines([now, now, now]));
        using var service = new RunningService(
        [
            .. Folder, .. Common, "--listen", "127.0.0.1:0", "--listen-syslog", "udp://127.0.0.1:0",
            "--set", "Exports:Exporters=127.0.0.2,127.0.0.3", "--set", "Service:SilentAfter=1s",
        ]);
        IPEndPoint netFlow = Port("export"), syslog = Port("syslog");
        using UdpClient router = From("127.0.0.2"), firewall = From("127.0.0.3"), stranger = From("127.0.0.4");
        stranger.Send(Encoding.UTF8.GetBytes(Line(now)), syslog);
        firewall.Send("<134>1 - gate app - - - {\"start\":1,\"src_ip\":\"no\",\"dst_ip\":\"10.0.0.1\"}"u8, syslog);
        for (int i = 0; i < 10; i++)
            firewall.Send(Encoding.UTF8.GetBytes(Line(now)), syslog);

        // NetFlow v5 with one record of zeros, from a router whose clock is ten minutes fast.
        service.WaitUntil(
            () => router.Send(
                Convert.FromHexString($"0005000100000000{DateTimeOffset.UtcNow.ToUnixTimeSeconds() + 600:X8}".PadRight(144, '0')),
                netFlow) > 0 && service.Output.Exists(alert => alert.Contains("No flows have arrived from exporter 127.0.0.3")),
            pollMilliseconds: 100);

        service.WaitForMetric("exporter_clock_skew_seconds{.*\"127.0.0.2\"}", 590);
        Assert.Equal(
            (3, 10), (service.Metric("exporter_flows_total{.*\"folder\"}"), service.Metric("exporter_flows_total{.*0.3\"}")));
        Assert.Equal((1, 1), (service.Metric("syslog_not_allowed_total"), service.Metric("messages_unreadable_total")));
        Assert.Contains("exporter 127.0.0.2: its clock is 10 min ahead of this machine's", service.Log);
        Assert.Distinct(
            service.Get("/metrics").Text.Split('\n').Where(line => line.StartsWith('f')).Select(line => line.Split(' ')[0]));

        IPEndPoint Port(string input) => IPEndPoint.Parse(service.WaitForLog($@"{input} on udp ([\d.:]+)").Groups[1].Value);
        static UdpClient From(string address) => new(new IPEndPoint(IPAddress.Parse(address), 0));
    }

    private static string Line(Flow flow) => $"<134>1 - gate app - - - {Traffic.Text(Traffic.Message(flow)).TrimEnd()}";
}
