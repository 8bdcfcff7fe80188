using System.Text;
using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Streams.Exporters;

public sealed class ExporterTests
{
    private const string Steady = "192.0.2.1", Fast = "192.0.2.2", Failing = "192.0.2.3";
    private const long Start = 1_741_000_000;

    [Fact]
    public void Of_three_exporters_behind_goflow2_the_silent_one_and_the_fast_one_are_named_and_time_is_not_dragged()
    {
        using var kafka = new MockKafka(partitions: 1);
        using var state = new ScratchFolder();
        string[] flags = RunningService.On(kafka, "--state", state.Root, "--alerts", "-");
        kafka.Produce(MockKafka.Flows, Minutes(0, 2, Steady, Fast, Failing));
        Cli.Succeed(["run", .. flags, "--stop-at-end"]);

        // The exporter that is never heard by this process is known from the checkpoint.
        kafka.Produce(MockKafka.Flows, Minutes(2, 16, Steady, Fast, Fast, Fast));
        using var service = new RunningService(flags);
        service.WaitForMetric($"exporter_silent{{stream=\"all\",exporter=\"{Failing}\"}}", 1);
        service.WaitUntil(() => service.Output.Count > 0 && service.Metric("lag") == 0, pollMilliseconds: 200);

        Assert.Equal(1, service.Metric("exporter_silent"));
        Assert.Equal(600, service.Metric($"exporter_clock_skew_seconds{{stream=\"all\",exporter=\"{Fast}\"}}"));
        Assert.Equal((600, 0), (service.Metric("exporter_clock_skew_seconds"), service.Metric("flows_late_total")));
        Assert.InRange(service.Metric("event_time_seconds"), Start + (14 * 60), Start + (17 * 60));
        Assert.Contains($"exporter {Fast}: its flows end 10 min after they are received", service.Log);
        Assert.Matches($"(?s)<td>{Failing}<.*silent.*<td>{Fast}<.*10 min ahead.*<td>{Steady}<", service.Get("/").Text);
        Assert.Contains($"No flows have arrived from exporter {Failing} for 10 min", Assert.Single(service.Output));

        kafka.Produce(MockKafka.Flows, Minutes(16, 17, Steady, Failing));
        service.WaitUntil(() => service.Output.Count == 2);
        Assert.Single(service.Output.Select(alert => Traffic.Field(alert, "flowguard", "incident", "id")).Distinct());
        Assert.Contains($"Flows are arriving from exporter {Failing} again", service.Output[1]);
    }

    [Fact]
    public void An_outage_of_all_exporters_and_a_stray_sender_raise_no_incident_for_any_one()
    {
        using var kafka = new MockKafka(partitions: 1);
        using var state = new ScratchFolder();
        kafka.Produce(MockKafka.Flows,
        [
            .. Minutes(0, 1, Fast).Take(3), .. Minutes(0, 3, Steady, Failing),
            .. Minutes(120, 123, Steady), .. Minutes(123, 135, Steady, Failing),
        ]);

        CliResult run = Cli.Succeed(["run", .. RunningService.On(kafka, "--state", state.Root, "--stop-at-end")]);

        Assert.Contains("flows and 0 incident events", run.Error);
    }

    [Fact]
    public void A_sharded_service_names_a_silent_exporter_once_and_a_fast_one_whatever_partitions_they_use()
    {
        using MockKafka kafka = new MockKafka().WithShards(2);
        using var state = new ScratchFolder();
        using var service = new RunningService(RunningService.On(
            kafka, "--sharded", "--state", state.Root, "--alerts", "-", "--set", "Service:SilentAfter=2s"));
        int minute = 0;
        Send(Steady, Fast, Failing);

        service.WaitUntil(() => Send(Steady, Fast).Any(alert => alert.Contains(Failing)), pollMilliseconds: 200);

        Assert.Single(service.Output, alert => alert.Contains($"No flows have arrived from exporter {Failing}"));
        service.WaitForMetric($"exporter_clock_skew_seconds{{stream=\"all\",exporter=\"{Fast}\"}}", 600);

        List<string> Send(params string[] exporters)
        {
            kafka.Produce(MockKafka.Flows, Minutes(minute, minute + 1, exporters).Select((sent, i) => (i / 7 % 4, sent.Item2)));
            minute++;
            return service.Output;
        }
    }

    // One flow a second from each exporter, as goflow2 writes it.
    private static IEnumerable<(int, byte[])> Minutes(int first, int end, params string[] exporters) =>
        from second in Enumerable.Range(60 * first, 60 * (end - first))
        from exporter in exporters
        let received = (Start + second) * EventTime.Second * 1000
        let time = received + (exporter == Fast ? 10 * EventTime.Minute * 1000 : 0)
        select (0, Encoding.UTF8.GetBytes($$"""
            {"time_received_ns":{{received}},"sampler_address":"{{exporter}}","time_flow_start_ns":{{time}},
            "time_flow_end_ns":{{time}},"src_addr":"10.0.0.{{second % 20}}","dst_addr":"10.0.1.1","proto":"TCP"}
            """));
}
