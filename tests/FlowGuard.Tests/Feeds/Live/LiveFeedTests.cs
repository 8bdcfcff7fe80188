using System.Net;
using System.Net.Sockets;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Live;

public sealed class LiveFeedTests
{
    [Fact]
    public void Export_templates_outlast_a_restart()
    {
        // NetFlow v9: template 256 has the two addresses, and the data set has two records of it.
        const string Template = "00000010" + "01000002" + "00080004" + "000C0004";
        const string Data = "01000014" + "0A0000010A000002" + "0A0000030A000004";
        using var state = new ScratchFolder();
        using var exporter = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        (string Set, string Metric, int Count)[] runs = [(Template, "datagrams_total", 1), (Data, "flows_received_total", 2)];
        foreach ((string set, string metric, int count) in runs)
        {
            using var service = new RunningService("--listen", "127.0.0.1:0", "--state", state.Root, "--http", "0");
            byte[] datagram = Convert.FromHexString(
                $"0009{count:X4}00001000{DateTimeOffset.UtcNow.ToUnixTimeSeconds():X8}0000000100000000{set}");
            exporter.Send(datagram, IPEndPoint.Parse(service.WaitForLog(@"udp ([\d.:]+)").Groups[1].Value));
            service.WaitForMetric(metric, count);
            service.Stop();
        }
    }

    [Fact]
    public void Live_capture_turns_the_tests_own_packets_into_flows()
    {
        const int Senders = 5;
        Assert.SkipUnless(OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess, "Needs root on Linux");
        using var state = new ScratchFolder();
        using var receiver = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        var address = (IPEndPoint)receiver.Client.LocalEndPoint;
        using var service = new RunningService(
            "--interface", "lo", "--filter", $"udp dst port {address.Port}", "--state", state.Root, "--http", "0");
        string outcome = service.WaitForLog("is learning|flowguard: .*needs (libpcap|root).*").Value;
        Assert.SkipUnless(outcome == "is learning", outcome);

        UdpClient[] senders = [.. Enumerable.Range(0, Senders).Select(_ => new UdpClient(new IPEndPoint(IPAddress.Loopback, 0)))];
        foreach (UdpClient sender in senders.Concat(senders))
            sender.Send("ping"u8, address);
        Array.ForEach(senders, sender => sender.Dispose());
        service.WaitForMetric("packets_total", 2 * Senders);
        service.Stop();
        Assert.Contains($"after {Senders} flows", service.Log);
    }
}
