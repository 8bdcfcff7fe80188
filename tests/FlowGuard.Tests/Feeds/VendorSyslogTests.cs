using System.Net;
using System.Net.Sockets;
using System.Text;
using FlowGuard.Flows.Tests.Logs;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds;

public sealed class VendorSyslogTests
{
    [Theory]
    [InlineData("tcp")]
    [InlineData("udp")]
    public void Every_vendors_lines_give_as_many_flows_by_syslog_as_in_a_file(string transport)
    {
        // Each vendor has a host of its own, and one unknown firewall follows them.
        string[] lines =
        [
            .. VendorSamples.All.Values.SelectMany((vendor, number) => vendor.Messages.Select(
                message => $"<134>1 2025-03-14T10:15:02Z gate{number} app - - [meta sequenceId=\"1\"] {message}")),
            $"{VendorSamples.Header}src=10.0.0.5 dst=192.0.2.1 fate=deny",
        ];
        int flows = VendorSamples.All.Values.Sum(vendor => vendor.Rows.Length) + 1;
        using var folder = new ScratchFolder();
        Assert.Equal(flows, Cli.Succeed("flows", folder.Write("all.log", string.Join('\n', lines))).Output.Count('\n'.Equals));

        using var service = new RunningService(
            "--listen-syslog", $"{transport}://127.0.0.1:0", "--http", "0", "--state", folder["state"]);
        bool isTcp = transport == "tcp";
        using Socket firewall = isTcp ? new(SocketType.Stream, ProtocolType.Tcp) : new(SocketType.Dgram, ProtocolType.Udp);
        firewall.Connect(IPEndPoint.Parse(service.WaitForLog($@"{transport} ([\d.:]+)").Groups[1].Value));
        foreach (string line in lines)
            firewall.Send(Encoding.UTF8.GetBytes(isTcp ? $"{Encoding.UTF8.GetByteCount(line)} {line}" : line));
        service.WaitForMetric("syslog_messages_total", lines.Length);
        service.Stop();

        Assert.Equal($"{flows}", service.WaitForLog(@"after (\d+) flows").Groups[1].Value);
        Assert.Contains("not used: 'fate'", service.Log);
        Assert.DoesNotContain("Skipped", service.Log);
    }
}
