using System.IO.Compression;
using System.Net;
using System.Text.Json.Nodes;
using FlowGuard.Flows;
using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Writing;

namespace FlowGuard.Tests.Inputs;

/// <summary>The sample capture leads to incidents about the same hosts, whichever tool made its flows.</summary>
public sealed class CollectorAgreementTests : IDisposable
{
    private readonly ScratchFolder _folder = new();
    private readonly string _capture;

    public CollectorAgreementTests()
    {
        using var packed = new GZipStream(
            File.OpenRead(Repository.File("samples/office.pcap.gz")), CompressionMode.Decompress);
        using FileStream plain = File.Create(_capture = _folder["office.pcap"]);
        packed.CopyTo(plain);
    }

    [Theory]
    [InlineData("9")]
    [InlineData("10")]
    public async Task Through_softflowd(string version)
    {
        long expected = (long)JsonNode.Parse(Cli.Succeed("flows", _capture, "--summary").Output)["packets"], received = 0;
        using (FileStream file = File.Create(_folder["exported.jsonl"]))
        using (FlowWriter writer = FlowWriter.JsonLines(file))
        {
            using var done = new CancellationTokenSource();
            void Take(ReadOnlySpan<Flow> flows)
            {
                writer.Write(flows);
                foreach (Flow flow in flows)
                    received += flow.Packets;
                if (received >= expected)
                    done.Cancel();
            }

            using var listener = new ExportListener(
                new IPEndPoint(IPAddress.Loopback, 0), new ExportOptions { TrustClocks = true }, Take,
                _ => { }, TimeProvider.System);
            Task listening = Task.Factory.StartNew(() => listener.Run(done.Token), TaskCreationOptions.LongRunning);
            try
            {
                SystemTool.Run(
                    "softflowd", "-d", "-c", "none", "-a", "-6", "-r", _capture, "-v", version, "-n", $"{listener.Endpoint}");
            }
            finally
            {
                done.CancelAfter(TimeSpan.FromSeconds(10));
                await listening;
            }

            // softflowd sends a file's flows in one burst.
            Assert.SkipWhen(
                received < expected && ReceiveBufferIsSmall(), "Needs net.core.rmem_max of 4 MB, or datagrams are lost");
        }

        Assert.Equal(expected, received);
        AssertSameHosts(_folder["exported.jsonl"]);
    }

    [Fact]
    public void Through_nfpcapd_and_nfdump()
    {
        string store = Directory.CreateDirectory(_folder["nfcapd"]).FullName;
        SystemTool.Run("nfpcapd", "-r", _capture, "-w", store);
        AssertSameHosts(_folder.Write("nfdump.csv", SystemTool.Run("nfdump", "-R", store, "-o", "csv")));
    }

    public void Dispose() => _folder.Dispose();

    private static bool ReceiveBufferIsSmall() =>
        !OperatingSystem.IsLinux() || long.Parse(File.ReadAllText("/proc/sys/net/core/rmem_max")) < 4 << 20;

    private static string[] Suspects(string input) =>
    [
        .. Cli.Succeed("replay", input, "--train", "1h", "--alerts", "-")
            .Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => JsonNode.Parse(line)).Where(alert => (string)alert["event"]["kind"] == "alert")
            .Select(alert => (string)alert["related"]?["ip"]?[0]).Distinct().Order(StringComparer.Ordinal),
    ];

    private void AssertSameHosts(string flows)
    {
        string[] direct = Suspects(_capture);
        Assert.NotEmpty(direct);
        Assert.Equal(direct, Suspects(flows));
    }
}
