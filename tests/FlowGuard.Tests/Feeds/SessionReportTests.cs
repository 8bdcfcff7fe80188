using System.Net;
using System.Net.Sockets;
using System.Text;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds;

public sealed class SessionReportTests
{
    [Theory]
    [InlineData("growing log")]
    [InlineData("syslog")]
    [InlineData("topic")]
    public void A_session_that_a_firewall_reports_again_after_a_restart_is_not_counted_again(string input)
    {
        using ScratchFolder watched = new(), state = new();
        using var kafka = new MockKafka(partitions: 1);
        using var log = new FileStream(watched["fw.log"], FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite, 0);
        string[] flags = input switch
        {
            "topic" => RunningService.On(kafka),
            "syslog" => ["--listen-syslog", "tcp://127.0.0.1:0", "--http", "0"],
            _ => ["--watch", watched.Root, "--set", "Service:WatchSettle=200ms", "--http", "0"],
        };

        Serve(Report(session: 1, minute: 2));
        Serve(Report(session: 1, minute: 4), Report(session: 2, minute: 4));

        // Each run must find one flow, which is in its last line.
        void Serve(params byte[][] lines)
        {
            using var service = new RunningService([.. flags, "--state", state.Root]);
            byte[] text = [.. lines.SelectMany(line => line)];
            using var firewall = new TcpClient();
            if (input == "syslog")
                firewall.Connect(IPEndPoint.Parse(service.WaitForLog(@"tcp ([\d.:]+)").Groups[1].Value));
            if (input == "topic")
                kafka.Produce(MockKafka.Flows, lines.Select(line => (0, line)));
            else
                (input == "syslog" ? firewall.GetStream() : (Stream)log).Write(text);
            service.WaitForMetric("flows_received_total", 1);
            service.Stop();
            Assert.Contains("after 1 flows", service.Log);
        }
    }

    // FortiOS's interim statistics, with totals that do not grow.
    private static byte[] Report(int session, int minute) => Encoding.UTF8.GetBytes(
        $"<189>date=2025-03-03 time=10:{minute:00}:00 devname=\"gate\" devid=\"FG1\" logid=\"0000000020\" type=\"traffic\" "
        + $"srcip=10.0.0.{session} srcport=40000 dstip=198.51.100.7 dstport=443 sessionid={session} proto=6 action=\"accept\" "
        + $"duration={60 * minute} sentbyte=9000 rcvdbyte=70000 sentpkt=40 rcvdpkt=60\n");
}
