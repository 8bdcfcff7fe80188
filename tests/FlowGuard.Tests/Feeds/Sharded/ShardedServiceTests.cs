using System.Text.Json.Nodes;
using Confluent.Kafka;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Sharded;

/// <summary>The synthetic office through real workers, against the same engines without Kafka.</summary>
public sealed class ShardedServiceTests : IDisposable
{
    private static readonly Flow[] Flows = Traffic.Flows;
    private static readonly double LastClosed = (Flows[^1].Start - EventTime.Minute) / (10 * EventTime.Second) * 10;
    private readonly MockKafka _kafka = new MockKafka().WithShards(4);
    private readonly ScratchFolder _state = new();

    private string[] Flags => RunningService.On(_kafka, "--sharded", "--state", _state.Root);

    public void Dispose()
    {
        _kafka.Dispose();
        _state.Dispose();
    }

    [Fact]
    public void Workers_killed_in_turn_lose_no_alert_and_repeat_only_the_same()
    {
        const int Kills = 6;
        var random = new Random(3);
        RunningService[] workers = [Start(0), Start(1)];
        try
        {
            foreach ((int kill, (int, byte[])[] part) in Traffic.Spread(Flows).Chunk((Flows.Length / Kills) + 1).Index())
            {
                RunningService victim = workers[kill % 2];
                victim.WaitForLog("Assigned partitions .* of flows");
                victim.WaitForLog(@"Assigned partitions .*\.shards");
                long[] before = [.. MockKafka.Stages.Select(_kafka.Count)];
                _kafka.Produce(MockKafka.Flows, part);

                // The worker dies soon after the routers, or the shards, have begun to pass this part on.
                int stage = kill / 2 % MockKafka.Stages.Length;
                victim.WaitUntil(() => _kafka.Count(MockKafka.Stages[stage]) > before[stage]);
                Thread.Sleep(random.Next(300));
                victim.Dispose();
                workers[kill % 2] = Start(kill + 2);
            }
        }
        finally
        {
            Array.ForEach(workers, worker => worker.Dispose());
        }

        Cli.Succeed(["run", .. Flags, "--stop-at-end"]);
        AssertSameAsWithoutKafka();

        // Some checkpoint all the time and leave out their open steps. The others repeat all that they have done.
        RunningService Start(int number) => new(
        [
            .. Flags, "--set", "Service:PartitionWait=0", "--set", "Service:CheckpointFlows=0",
            "--set", $"Service:CheckpointEvery={(number % 3 == 0 ? "1h" : "100ms")}",
        ]);
    }

    [Fact]
    public void Five_workers_that_stop_at_the_end_drain_every_stage_also_of_a_topic_that_was_made_again()
    {
        int half = Flows.Length / 2;
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Flows[..half]));
        Cli.Succeed(["run", .. Flags, "--stop-at-end", "--set", "Service:CheckpointFlows=0"]);
        Assert.NotEmpty(_kafka.ReadAlerts());
        _kafka.MakeAgain(MockKafka.Flows, 4);
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Flows[half..]));

        RunningService.RunTogether(5, [.. Flags, "--stop-at-end"]);

        AssertSameAsWithoutKafka();
        Assert.Distinct(_kafka.ReadAlerts());
    }

    [Fact]
    public void A_running_worker_waits_for_every_partition_and_counts_each_flow_once()
    {
        using var service = new RunningService(Flags);
        service.WaitUntil(() => service.Metric("ready") == 1, pollMilliseconds: 200);
        _kafka.Produce(MockKafka.ShardsTopic, [(1, "not a batch"u8.ToArray())]);
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Flows));

        service.WaitForMetric("event_time_seconds{stream=\"all\"}", LastClosed);

        Assert.Equal((Flows.Length, 0), (service.Metric("flows_received_total"), service.Metric("flows_late_total")));
        Assert.Equal(1, service.Metric("messages_unreadable_total"));
        Assert.Contains("Live, shard 2", service.Get("/?partition=2").Text);
        service.Stop();
        AssertSameAsWithoutKafka();
    }

    [Fact]
    public void A_batch_that_is_refused_ends_the_worker_and_an_outage_is_waited_out_and_neither_loses_an_alert()
    {
        int half = Flows.Length / 2;
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Flows[..half]));
        _kafka.FailProduceRequests(ErrorCode.NoError, ErrorCode.NoError, ErrorCode.InvalidRecord);
        CliResult refused = Cli.Run(["run", .. Flags, "--stop-at-end"]);
        Assert.Contains("flowguard: cannot write to topic 'flowguard.flows.", refused.Error);
        Assert.Equal(1, refused.ExitCode);

        using var service = new RunningService(Flags);
        service.WaitForMetric("alerts_delivered_total", 1);
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Flows[half..]));
        _kafka.SetUp(false);
        service.WaitUntil(() => service.Metric("ready") == 0, pollMilliseconds: 200);
        _kafka.SetUp(true);
        service.WaitForMetric("event_time_seconds{stream=\"all\"}", LastClosed);
        service.Stop();

        AssertSameAsWithoutKafka();
    }

    [Fact]
    public void Another_number_of_shards_and_wrong_flags_are_refused()
    {
        string[] run = ["run", .. Flags, "--stop-at-end"];
        Cli.Succeed(run);
        _kafka.MakeAgain(MockKafka.ShardsTopic, 2);
        AssertFails(1, "has 2 partitions, but hosts were shared among 4", run);
        _kafka.MakeAgain(MockKafka.ShardsTopic, 6);
        AssertFails(1, "has 4 partitions, and needs one for each of the 6", run);
        AssertFails(2, "not both", [.. run, "--per-partition"]);
        AssertFails(2, "--sharded reads only Kafka", [.. run, "--watch", _state.Root]);

        static void AssertFails(int exitCode, string cause, string[] arguments)
        {
            CliResult result = Cli.Run(arguments);
            Assert.Contains(cause, result.Error);
            Assert.Equal(exitCode, result.ExitCode);
        }
    }

    // A stream leaves its last minute open.
    private void AssertSameAsWithoutKafka()
    {
        Flow[] decoded = [.. FlowReader.Read([_state.Write("flows.jsonl", Traffic.JsonLines(Flows))])];
        string[] expected = [.. ShardedEngines.Events(decoded, 4)
            .Where(change => change.Time <= Flows[^1].Start - EventTime.Minute)
            .Select(change => Traffic.Text(new Alert(change).Render(AlertFormat.Ecs)))];

        Assert.Equal(Suspects(Traffic.Alerts), Suspects(expected));
        Assert.Equal(expected.Order(), _kafka.ReadAlerts().Distinct().Order());

        static IEnumerable<string> Suspects(string[] events) => events
            .Where(line => Traffic.Field(line, "event", "kind") == "alert")
            .Select(line => JsonNode.Parse(line)["related"]["ip"][0].ToString());
    }
}
