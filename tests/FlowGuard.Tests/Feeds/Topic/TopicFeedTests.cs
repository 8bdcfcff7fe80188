using System.Diagnostics;
using Confluent.Kafka;
using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Topic;

public sealed class TopicFeedTests : IDisposable
{
    private static readonly int Half = Traffic.Flows.Length / 2;
    private readonly MockKafka _kafka = new();
    private readonly ScratchFolder _folder = new();

    public void Dispose()
    {
        _kafka.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public void Publish_and_run_put_the_alerts_of_replay_on_the_topic_keyed_by_incident()
    {
        string file = _folder.Write("flows.jsonl", Traffic.JsonLines(Traffic.Flows));
        Cli.Succeed("publish", file, "--brokers", _kafka.Brokers, "--flows-topic", MockKafka.Flows);
        CliResult run = RunToEnd();

        Assert.Equal(Traffic.Alerts.Order(), _kafka.ReadAlerts().Order());
        Assert.All(_kafka.Read(MockKafka.Alerts), alert =>
            Assert.Equal(Traffic.Field(Traffic.Text(alert.Message.Value), "flowguard", "incident", "id"), alert.Message.Key));
        Assert.Equal(Traffic.Flows.Length, _kafka.Committed());
        Assert.Empty(run.Output);
    }

    [Fact]
    public void Two_halves_through_kcat_give_the_alerts_of_replay()
    {
        string kcat = SystemTool.Find("kcat");
        foreach (Flow[] half in (Flow[][])[Traffic.Flows[..Half], Traffic.Flows[Half..]])
        {
            string file = _folder.Write("half.jsonl", Traffic.JsonLines(half));
            const string Script = "\"$0\" flows \"$1\" | \"$2\" -P -b \"$3\" -t flows -z lz4";
            using Process pipe = Process.Start("sh", ["-c", Script, Cli.Program, file, kcat, _kafka.Brokers]);
            pipe.WaitForExit();
            Assert.Equal(0, pipe.ExitCode);
            RunToEnd();
        }

        Assert.Equal(Traffic.Alerts.Order(), _kafka.ReadAlerts().Order());
    }

    [Fact]
    public void Produce_errors_lose_no_alert()
    {
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows));
        _kafka.FailProduceRequests(
            ErrorCode.NotLeaderForPartition, ErrorCode.RequestTimedOut, ErrorCode.TopicAuthorizationFailed, ErrorCode.NoError,
            ErrorCode.NotEnoughReplicas, ErrorCode.MsgSizeTooLarge, ErrorCode.OutOfOrderSequenceNumber,
            ErrorCode.Local_Transport);

        Assert.Contains("The kafka output failed", RunToEnd().Error);
        Traffic.AssertSameAsReplay(_kafka.ReadAlerts());
    }

    [Fact]
    public void Unreadable_messages_go_to_the_dead_letter_topic_and_a_slow_broker_changes_nothing()
    {
        byte[][] bad =
        [
            "{\"start\":"u8.ToArray(),
            [0xFF, 0xFE, 0x00],
            "{\"start\":1,\"src_ip\":\"no\",\"dst_ip\":\"10.0.0.1\"}"u8.ToArray(),
        ];
        _kafka.CreateTopic("dead", 1);
        _kafka.Produce(MockKafka.Flows,
        [
            .. Traffic.Spread(Traffic.Flows[..Half]),
            .. bad.Select(value => (2, value)),
            .. Traffic.Spread(Traffic.Flows[Half..]),
        ]);
        _kafka.Delay(partition: 1, milliseconds: 150);

        Assert.Contains("3 unreadable so far", RunToEnd("--dead-letter-topic", "dead").Error);
        _kafka.Delay(partition: 1, milliseconds: 0);
        Assert.Equal(bad, _kafka.Read("dead").Select(letter => letter.Message.Value));
        Assert.All(_kafka.Read("dead"), letter => Assert.Equal(
            "2", Traffic.Text(letter.Message.Headers.GetLastBytes("flowguard.partition"))));
        Traffic.AssertSameAsReplay(_kafka.ReadAlerts());
    }

    [Fact]
    public void A_damaged_checkpoint_falls_back_to_the_one_before()
    {
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[..Half]));
        RunToEnd();
        string newest = Directory.GetFiles(_folder["state"]).MaxBy(File.GetLastWriteTimeUtc);
        File.WriteAllBytes(newest, File.ReadAllBytes(newest)[..^100]);
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[Half..]));

        Assert.Contains($"{Path.GetFileName(newest)} is damaged", RunToEnd().Error);
        Traffic.AssertSameAsReplay(_kafka.ReadAlerts());

        Array.ForEach(Directory.GetFiles(_folder["state"]), file => File.WriteAllText(file, ""));
        CliResult refused = Cli.Run(["run", .. RunningService.On(_kafka), "--state", _folder["state"]]);
        Assert.Equal(1, refused.ExitCode);
        Assert.Contains("every checkpoint is damaged", refused.Error);
    }

    [Fact]
    public void Open_steps_that_a_checkpoint_leaves_out_are_read_again_and_change_no_alert()
    {
        // The cut is within the first attack, just before it is reported.
        long reported = EventTime.From(DateTimeOffset.Parse(Traffic.Field(Traffic.Alerts[0], "@timestamp")));
        int cut = Array.FindIndex(Traffic.Flows, flow => flow.Start >= reported);
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[..cut]));
        RunToEnd("--set", "Service:CheckpointFlows=0");
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[cut..]));

        using var service = new RunningService(RunningService.On(_kafka, "--state", _folder["state"]));
        service.WaitForMetric("alerts_delivered_total", Traffic.Alerts.Length);
        service.WaitForMetric("flows_received_total", Traffic.Flows.Length - cut);
        Assert.InRange(service.Metric("messages_reread_total"), 1, cut / 4);
        service.Stop();
        Assert.DoesNotContain("no longer has", service.Log);
        Assert.Contains($"after {Traffic.Flows.Length - cut} flows", service.Log);
        Assert.Equal(Traffic.Alerts.Order(), _kafka.ReadAlerts().Order());
    }

    [Fact]
    public void On_another_cluster_the_baseline_is_kept_and_the_topic_is_read_from_its_start()
    {
        using var old = new MockKafka();
        old.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[..1000]));
        Cli.Succeed(["run", .. RunningService.On(old), "--state", _folder["state"], "--stop-at-end"]);
        _kafka.Produce(MockKafka.Flows, Traffic.Spread(Traffic.Flows[1000..]));

        RunToEnd();
        Traffic.AssertSameAsReplay(_kafka.ReadAlerts());
    }

    private CliResult RunToEnd(params string[] more) =>
        Cli.Succeed(["run", .. RunningService.On(_kafka, more), "--state", _folder["state"], "--stop-at-end"]);
}
