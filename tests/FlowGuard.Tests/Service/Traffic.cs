using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using FlowGuard.Flows;
using FlowGuard.Flows.Writing;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Service;

/// <summary>A synthetic office morning with three attacks, and the alerts that <c>replay</c> finds in it.</summary>
internal static class Traffic
{
    public static readonly Flow[] Flows =
    [
        .. new Scenario(Scenario.OfficeName)
        {
            Hosts = 10,
            Attacks = [new("host-scan", TimeSpan.FromMinutes(70)), new(
                "port-scan", TimeSpan.FromMinutes(115)), new("host-scan", TimeSpan.FromMinutes(165))],
        }.Flows().Order(),
    ];

    private static readonly Lazy<string[]> Replayed = new(() =>
    {
        using var folder = new ScratchFolder();
        string[] alerts = Cli.Succeed("replay", folder.Write("flows.jsonl", JsonLines(Flows)), "--train", "1h", "--alerts", "-")
            .Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);

        // Replay also closes the last steps, which a stream leaves open.
        string[] decided = [.. alerts.Where(
            alert => EventTime.From(DateTimeOffset.Parse(Field(alert, "@timestamp"))) <= Flows[^1].Start - EventTime.Minute)];
        Assert.True(decided.Count(alert => Field(alert, "event", "kind") == "alert") >= 2, "The traffic should raise alerts.");
        return decided;
    });

    public static string[] Alerts => Replayed.Value;

    public static byte[] JsonLines(ReadOnlySpan<Flow> flows)
    {
        var text = new MemoryStream();
        using (var writer = FlowWriter.JsonLines(text))
            writer.Write(flows);
        return text.ToArray();
    }

    public static byte[] Message(Flow flow)
    {
        Span<byte> line = stackalloc byte[FlowLine.MaxLength];
        return line[..FlowLine.WriteJson(flow, line)].ToArray();
    }

    /// <summary>Messages for four partitions, in runs of uneven length, as a sticky partitioner deals them.</summary>
    public static IEnumerable<(int Partition, byte[] Value)> Spread(IEnumerable<Flow> flows, int seed = 1)
    {
        var random = new Random(seed);
        int partition = 0;
        return flows.Select(flow => (random.Next(200) == 0 ? partition = random.Next(4) : partition, Message(flow)));
    }

    public static string Field(string alert, params string[] path) =>
        path.Aggregate(JsonNode.Parse(alert), (node, name) => node[name]).ToString();

    /// <summary>Requires replay's alerts to the letter: none lost, none added, and every repeat identical.</summary>
    public static void AssertSameAsReplay(IEnumerable<string> alerts) => Assert.Equal(Alerts.Order(), alerts.Distinct().Order());

    /// <summary>An alert as it would be from a file that does not say which device its flows are from.</summary>
    public static string WithoutExporters(string alert) =>
        Regex.Replace(alert, @",""ip"":\[[^]]*\](?=\},""ecs"")|,""exporters"":\[[^]]*\]", "");

    public static string Text(byte[] bytes) => Encoding.UTF8.GetString(bytes);
}
