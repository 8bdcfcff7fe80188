using System.Text.Json.Nodes;

namespace FlowGuard.Tests.Detection.Network.Volume;

public sealed class VolumeReplayTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    [Theory]
    [InlineData("surge@90m+20m", "Traffic rose to")]
    [InlineData("outage@90m+20m", "Traffic fell to")]
    [InlineData("spread-flood@90m:0.15", "addresses in 10.1.0.0/22")]
    public void Only_the_volume_detector_reports_a_change_of_the_whole_network(string attack, string words)
    {
        Cli.Succeed("simulate", "office", "--duration", "150m", "--attack", attack, "--out", _folder["office.csv"]);
        Assert.Contains(words, (string)Assert.Single(Replay(), IsAlert)["message"]);
        Assert.Empty(Replay("--disable", "volume"));
    }

    public void Dispose() => _folder.Dispose();

    private static bool IsAlert(JsonNode document) => (string)document["event"]["kind"] == "alert";

    private JsonNode[] Replay(params string[] flags) =>
    [
        .. Cli.Succeed(["replay", _folder["office.csv"], "--alerts", "-", .. flags]).Output
            .Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonNode.Parse(line)),
    ];
}
