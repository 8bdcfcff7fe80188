using System.Text.Json.Nodes;
using FlowGuard.Detection.Connections;
using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Feeds.Sharded;

/// <summary>Synthetic traffic on which shards could easily say more, or less, than one worker.</summary>
public sealed class ShardedAlertTests : IDisposable
{
    private const int Shards = 4;
    private readonly MockKafka _kafka = new MockKafka(partitions: 1).WithShards(Shards);
    private readonly ScratchFolder _folder = new();

    public void Dispose()
    {
        _kafka.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public void Guessing_by_one_outside_host_after_another_becomes_routine_as_soon_as_for_one_worker()
    {
        Address server = Address.Parse("10.0.9.9"), stronger = Host(Stranger, 8);
        Flow[] flows = [.. (OfficeOf(7) with { Hosts = 5 }).With([.. Enumerable.Range(0, 9).Select(number => Repeat(
            70 + (40 * number), 1, number == 8 ? 5000 : 400,
            (net, time, _) => net.Tcp(time, Host(Stranger, number), server, 22, 1500, 2000, 2)))])];
        string[] replayed = Suspects(Cli.Succeed("replay", _folder.Write("f.jsonl", Traffic.JsonLines(flows)), "--alerts", "-")
            .Output.Split('\n', StringSplitOptions.RemoveEmptyEntries));

        // What has been counted must outlast a restart.
        Run(flows.Where(flow => flow.Start < At(180)));
        Run(flows.Where(flow => flow.Start >= At(180)));

        Assert.Equal(4, replayed.Length);
        Assert.Equal($"{stronger}", replayed[^1]);
        Assert.Equal(replayed, Suspects(_kafka.ReadAlerts()));
    }

    [Theory]
    [InlineData(120, 1)]
    [InlineData(20, 1)]
    [InlineData(120, 12)]
    public void Flows_dated_ahead_do_not_hold_back_the_alerts_of_their_shard(int minutesAhead, int bursts)
    {
        Address scanner = Address.Parse(Suspects(Traffic.Alerts)[0]);
        Address[] pair = [.. Enumerable.Range(0, 100).Select(offset => Host(Address.Parse("10.7.0.1"), offset))
            .Where(host => HostPart.IndexOf(host, Shards) == HostPart.IndexOf(scanner, Shards)).Take(2)];
        IEnumerable<(long SentAt, Flow Flow)> wild = Enumerable.Range(0, bursts).SelectMany(burst =>
            Repeat(63 + burst + minutesAhead, 5, 120, (net, time, _) => net.Udp(time, pair[0], pair[1], 123, 48, 48, 0.01))
                .Select(flow => (At(63 + burst), flow)));

        string log = Run(Traffic.Flows.Where(flow => flow.Start < At(80)).Select(flow => (SentAt: flow.Start, Flow: flow))
            .Concat(wild).OrderBy(each => each.SentAt).Select(each => each.Flow));

        Assert.Contains($"{scanner}", Suspects(_kafka.ReadAlerts()));
        Assert.All(_kafka.ReadAlerts(), alert => Assert.InRange(
            EventTime.From(DateTimeOffset.Parse(Traffic.Field(alert, "@timestamp"))), At(63), At(80)));
        Assert.Contains($"Shard {HostPart.IndexOf(scanner, Shards)} has followed flows dated", log);
    }

    [Fact]
    public void A_pause_of_all_traffic_is_no_shard_running_ahead()
    {
        string log = Run(Traffic.Flows.Where(flow => flow.Start < At(72) || flow.Start > At(150)));

        Assert.NotEmpty(_kafka.ReadAlerts());
        Assert.DoesNotContain("has followed flows dated", log);
    }

    private static string[] Suspects(IEnumerable<string> events) =>
    [
        .. events.Where(line => Traffic.Field(line, "event", "kind") == "alert")
            .OrderBy(line => Traffic.Field(line, "@timestamp"), StringComparer.Ordinal)
            .Select(line => JsonNode.Parse(line)["related"]?["ip"][0].ToString()),
    ];

    // Returns the log.
    private string Run(IEnumerable<Flow> flows)
    {
        _kafka.Produce(MockKafka.Flows, flows.Select(flow => (0, Traffic.Message(flow))), tight: true);
        string[] flags = RunningService.On(_kafka, "--sharded", "--stop-at-end", "--state", _folder["state"]);
        return Cli.Succeed(["run", .. flags]).Error;
    }
}
