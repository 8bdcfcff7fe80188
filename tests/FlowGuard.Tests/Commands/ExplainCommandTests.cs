using System.Text.Json.Nodes;

namespace FlowGuard.Tests.Commands;

public sealed class ExplainCommandTests
{
    private const string Caller = "10.1.0.14", CommandServer = "203.0.113.65";

    [Fact]
    public void The_command_channel_comes_first_and_is_no_part_of_what_is_usual()
    {
        JsonNode report = JsonNode.Parse(Cli.Succeed("explain", Caller, Sample.Capture, "--json").Output);

        JsonNode first = report["activities"][0], usual = report["usual"];
        Assert.Equal(
            ("alert", CommandServer, "tcp/443"), ((string)first["verdict"], (string)first["peer"], (string)first["service"]));
        Assert.Equal(Sample.Rows.Count(row => row.Contains($",{CommandServer},")), (int)first["connections"]);
        double[] nearness = [.. report["activities"].AsArray().Select(activity => (double)activity["nearness"])];
        Assert.Equal(nearness.OrderDescending(), nearness);
        Assert.True(nearness[0] >= 1 && nearness[1] < 1);
        Assert.Equal(("client", "10.0.0.53"), ((string)usual["role"], (string)usual["peers"][0]["peer"]));
        Assert.DoesNotContain(CommandServer, usual.ToJsonString());
    }

    [Fact]
    public void Peers_are_shown_by_name_in_the_traffic_and_in_a_model()
    {
        const string Host = "10.1.0.10", Peer = "203.0.113.76";
        using var folder = new ScratchFolder();
        string capture = Repository.File("samples/workstation.pcap.gz");
        JsonArray activities = JsonNode.Parse(Cli.Succeed("explain", Host, capture, "--json").Output)["activities"].AsArray();
        Cli.Succeed("train", capture, "--model", folder["model"]);

        string name = (string)activities.First(activity => (string)activity["peer"] == Peer)["peer_domain"];
        Assert.Matches($@"Name +{name}\s", Cli.Succeed("explain", Peer, "--model", folder["model"]).Output);
        Assert.Contains($"{name} ({Peer})", Cli.Succeed("explain", Host, "--model", folder["model"]).Output);
        Assert.Contains(activities, each => each["evidence"] is null
            && ((string)each["message"]).Contains($"{each["peer_domain"]} ({each["peer"]})"));
    }

    [Fact]
    public void It_says_where_a_rule_is_why_there_was_no_alert()
    {
        string text = Cli.Succeed(
            "explain", "10.0.1.80", Sample.Capture, "--set", "Detection:Suppress:0:Source=203.0.113.2",
            "--set", "Detection:Suppress:1:Destination=10.0.1.80", "--set", "Detection:Suppress:1:Kind=flood").Output;

        Assert.Matches(
            "(?s)first.*?\n  suppressed +10.0.1.80 was sent.*kept 180 flows of it from being judged.*Role +Server", text);
        Assert.DoesNotContain("Incidents", text);
    }

    [Fact]
    public void A_model_of_the_first_format_says_what_it_does_not_know() => Assert.Contains(
        "is from an earlier release and has only peaks",
        Cli.Succeed("explain", Caller, "--model", Repository.File("tests/FlowGuard.Tests/Compatibility/1/office.model")).Output);

    [Theory]
    [InlineData("today.pcap", 2, "'today.pcap' is not a host's address")]
    [InlineData("10.0.0.1", 2, "needs traffic, a --model or a service's --state")]
    [InlineData("10.0.0.1 --state .", 1, ".: it has no usable checkpoint")]
    public void A_mistake_is_explained(string arguments, int exitCode, string message)
    {
        using var folder = new ScratchFolder();

        CliResult result = Cli.Shell(folder, $"$F explain {arguments}");

        Assert.Equal(exitCode, result.ExitCode);
        Assert.Contains(message, result.Error);
    }

    [Fact]
    public void On_the_campus_it_leads_with_the_command_server_of_njRAT()
    {
        using var folder = new ScratchFolder();
        string campus = Repository.Shared("traffic/campus"), model = folder["campus.model"];
        Cli.Succeed("train", Path.Combine(campus, "train.binetflow.gz"), "--home", "147.32.0.0/16", "--model", model);

        string report = Cli.Succeed(
            "explain", "147.32.84.123", Path.Combine(campus, "test.binetflow.gz"), Repository.Shared("attacks/njrat.csv.gz"),
            "--model", model, "--json").Output;

        Assert.Equal("41.108.179.197", (string)JsonNode.Parse(report)["activities"][0]["peer"]);
    }
}
