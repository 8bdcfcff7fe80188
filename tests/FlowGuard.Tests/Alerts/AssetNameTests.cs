using System.Text;
using System.Text.Json.Nodes;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;

namespace FlowGuard.Tests.Alerts;

public sealed class AssetNameTests
{
    private static readonly AssetNames Names = new(
    [
        new() { Network = "10.0.0.0/24", Name = "servers" },
        new() { Network = "10.0.0.2", Name = "$1 gateway\n" },
        new() { Network = "10.0.0.3", Value = 5 },
        new() { Network = "2001:db8::/127", Name = "web" },
    ]);

    [Theory]
    [InlineData("10.0.0.2 tried 10.0.0.20, then 10.0.0.2.", "10.0.0.2 ($1 gateway) tried 10.0.0.20 (servers), then 10.0.0.2.")]
    [InlineData("to 10.0.0.3: 12 addresses in 10.0.0.0/22", "to 10.0.0.3 (servers): 12 addresses in 10.0.0.0/22")]
    [InlineData("2001:db8::1's calls to 2001:db8:: on tcp/22", "2001:db8::1 (web)'s calls to 2001:db8:: (web) on tcp/22")]
    [InlineData("110.0.0.2 sent 1.5 kB at 10:00", "110.0.0.2 sent 1.5 kB at 10:00")]
    public void A_message_names_each_address_once_by_its_longest_prefix(string message, string named) =>
        Assert.Equal(named, Names.Label(message));

    [Fact]
    public void Naming_a_host_keeps_the_value_of_its_network() => Assert.Equal(
        10,
        new AssetValues([new() { Network = "10.0.0.0/24", Value = 10 }, new() { Network = "10.0.0.2", Name = "gateway" }])
            .Of(Address.Parse("10.0.0.2")));

    [Fact]
    public void Every_format_has_the_name_as_text()
    {
        Alert alert = SampleAlert.Of(message: "10.0.4.7 tried 10.0.0.9", name: "a=b|\"c\"\e[2J\nd");
        JsonNode ecs = JsonNode.Parse(alert.Render(AlertFormat.Ecs)), ocsf = JsonNode.Parse(alert.Render(AlertFormat.Ocsf));
        const string Shown = "a=b|\"c\"?[2J?d";

        Assert.Equal(
            ($"10.0.4.7 tried 10.0.0.9 ({Shown})", Shown, "10.0.0.9", Shown),
            ((string)ecs["message"], (string)ecs["host"]["name"], (string)ecs["host"]["ip"][0],
                (string)ocsf["evidences"][0]["dst_endpoint"]["name"]));
        Assert.Contains(""" dhost=a\=b|"c"?[2J?d dpt=""", Encoding.UTF8.GetString(alert.Render(AlertFormat.Cef)));
    }
}
