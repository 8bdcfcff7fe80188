using System.IO.Compression;
using System.Security.Cryptography;
using System.Text.Json.Nodes;
using FlowGuard.Flows;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Commands;

public sealed class SimulateCommandTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("office", 2_000_000)]
    [InlineData("workstation", 200_000)]
    public void The_documented_command_makes_the_sample(string name, int mostBytes)
    {
        string command = File.ReadAllText(Repository.File("samples/README.md")).ReplaceLineEndings("\n").Replace("\\\n", "")
            .Split('\n').Single(line => line.StartsWith($"flowguard simulate {name}", StringComparison.Ordinal));
        Cli.Succeed(command.Split(' ', StringSplitOptions.RemoveEmptyEntries).Skip(1)
            .Select(word => word.Replace("samples/", _folder.Root + "/")));
        Assert.Equal(ContentHash(Repository.File($"samples/{name}.pcap.gz")), ContentHash(_folder[$"{name}.pcap.gz"]));
        Assert.Equal(
            File.ReadAllLines(Repository.File($"samples/{name}.truth.json")), File.ReadAllLines(_folder[$"{name}.truth.json"]));
        Assert.InRange(new FileInfo(Repository.File($"samples/{name}.pcap.gz")).Length, 1, mostBytes);
    }

    [Theory]
    [InlineData("a.pcap")]
    [InlineData("a.csv")]
    [InlineData("a.jsonl.gz")]
    public void Each_format_reads_back_as_the_simulated_flows(string file)
    {
        Cli.Succeed("simulate", "office", "--duration", "2m", "--attack", "port-scan@1m+5s", "--out", _folder[file]);
        var scenario = new Scenario(Scenario.OfficeName)
        {
            Duration = TimeSpan.FromMinutes(2),
            Attacks = [new("port-scan", TimeSpan.FromMinutes(1), Length: TimeSpan.FromSeconds(5))],
        };
        Assert.Equal(scenario.Flows().Order().Select(Essence), FlowReader.Read([_folder[file]]).Select(Essence));

        static object Essence(Flow flow) =>
            (flow.Start, flow.Source, flow.Destination, flow.DestinationPort, flow.Packets, flow.Bytes, flow.ReplyBytes);
    }

    [Fact]
    public void The_truth_file_gives_each_attack_as_it_was_asked_for()
    {
        Cli.Succeed("simulate", "office", "--start", "2024-06-01T08:00Z", "--duration", "5m", "--attack", "flood@2m+30s:0.5",
            "--out", _folder["a.pcap"]);
        JsonNode attack = Assert.Single(JsonNode.Parse(File.ReadAllText(_folder["a.truth.json"]))["attacks"].AsArray());
        Assert.Equal(("2024-06-01T08:02:00Z", "2024-06-01T08:02:30Z", 0.5),
            ((string)attack["start"], (string)attack["end"], (double)attack["strength"]));
        Assert.Equal("10.0.1.80", (string)attack["addresses"][1]);
    }

    [Theory]
    [InlineData("shop", "a.pcap", "'shop' is not a scenario; choose from office")]
    [InlineData("office", "a.txt", "--out must end in")]
    [InlineData("office --attack worm@1h", "a.pcap", "'worm' is not an attack in office; choose from host-scan")]
    [InlineData("office --attack flood", "a.pcap", "is not like host-scan@90m")]
    [InlineData("office --attack flood@soon", "a.pcap", "has 'soon' in place of")]
    [InlineData("office --attack flood@1h:0", "a.pcap", "needs a strength from")]
    [InlineData("office --attack flood@1h+0s", "a.pcap", "needs a length")]
    [InlineData("office --attack flood@4h", "a.pcap", "but the simulation ends at")]
    [InlineData("office --attack named-channel@1h", "a.pcap", "needs traffic with names; add --names")]
    [InlineData("office --names", "a.csv", "Traffic with names needs --out to end in .pcap")]
    [InlineData("paper-stationary --names", "a.pcap", "--names applies only to the office")]
    [InlineData("office --hosts 2", "a.pcap", "--hosts must be from 3")]
    [InlineData("office --start noon", "a.pcap", "--start: 'noon' is not a time")]
    [InlineData("paper-stationary --hosts 9", "a.pcap", "--hosts applies only to the office")]
    public void A_mistake_is_explained_and_nothing_is_written(string arguments, string file, string message)
    {
        CliResult result = Cli.Run(["simulate", .. arguments.Split(' '), "--out", _folder[file]]);
        Assert.Equal(2, result.ExitCode);
        Assert.Contains(message, result.Error);
        Assert.Empty(Directory.GetFiles(_folder.Root));
    }

    // Compressed bytes differ between versions of zlib.
    private static byte[] ContentHash(string path)
    {
        using var content = new GZipStream(File.OpenRead(path), CompressionMode.Decompress);
        return SHA256.HashData(content);
    }
}
