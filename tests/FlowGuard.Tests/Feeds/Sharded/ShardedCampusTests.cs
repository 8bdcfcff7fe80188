using System.Text.Json.Nodes;
using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Sharded;

public sealed class ShardedCampusTests
{
    // It takes a minute, too long for every run.
    [Fact(Explicit = true)]
    public void One_two_and_four_workers_report_each_staged_attack_as_a_replay_does()
    {
        JsonNode staged = JsonNode.Parse(File.ReadAllText(Repository.Shared("traffic/cases.json"))).AsArray()
            .Single(each => (string)each["name"] == "campus-staged");
        using var folder = new ScratchFolder();
        Cli.Succeed(["train", .. Files("train"), "--home", (string)staged["home"], "--model", folder["model"]]);
        string[] replayed = Openings(Cli.Succeed(["replay", .. Files("test"), "--model", folder["model"], "--alerts", "-"])
            .Output.Split('\n', StringSplitOptions.RemoveEmptyEntries));
        Assert.DoesNotContain(0, AlertsByAttack(replayed));
        using var kafka = new MockKafka();
        IEnumerable<Flow> flows = FlowReader.Read(Files("test"));
        kafka.Produce(MockKafka.Flows, flows.Select((flow, index) => (index % 4, Traffic.Message(flow))), tight: true);

        foreach (int workers in (int[])[1, 2, 4])
        {
            string group = $"group{workers}";
            kafka.WithShards(4, group).MakeAgain(MockKafka.Alerts, 1);
            RunningService.RunTogether(workers, RunningService.On(
                kafka, "--sharded", "--stop-at-end", "--group", group, "--model", folder["model"], "--state", folder[group]));

            string[] sharded = Openings(kafka.ReadAlerts());
            Assert.Equal(AlertsByAttack(replayed), AlertsByAttack(sharded));
            Assert.InRange(sharded.Length, 1, replayed.Length + 1);
        }

        string[] Files(string part) => [.. staged[part].AsArray().Select(file => Repository.Shared($"traffic/{file}"))];

        int[] AlertsByAttack(string[] alerts) => [.. staged["attacks"].AsArray().Select(attack => alerts.Count(
            alert => JsonNode.Parse(alert)["related"]?["ip"].AsArray().Take(3).Select(address => (string)address)
                .Intersect(attack["addresses"].AsArray().Select(address => (string)address)).Any() == true))];
    }

    private static string[] Openings(IEnumerable<string> events) =>
        [.. events.Where(line => Traffic.Field(line, "event", "kind") == "alert")];
}
