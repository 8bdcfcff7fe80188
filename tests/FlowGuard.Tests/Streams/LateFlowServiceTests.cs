using System.Net;
using System.Net.Sockets;
using FlowGuard.Flows;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Streams;

/// <summary>A synthetic office, logged as Zeek logs it, through the real program.</summary>
public sealed class LateFlowServiceTests : IDisposable
{
    private static readonly Flow[] Logged = [.. LateTraffic.InEndOrder([LateTraffic.Upload, LateTraffic.Channel])];
    private readonly ScratchFolder _state = new();

    public void Dispose() => _state.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void From_Kafka_long_flows_alert_with_their_own_times_although_the_service_restarts_while_they_wait(bool sharded)
    {
        using MockKafka kafka = sharded ? new MockKafka().WithShards(2) : new MockKafka();
        string[] run =
        [
            "run", .. RunningService.On(kafka, "--state", _state.Root, "--stop-at-end", "--set", "Service:CheckpointFlows=0"),
            .. sharded ? ["--sharded"] : Array.Empty<string>(),
        ];
        int stop = Array.IndexOf(Logged, LateTraffic.Upload) + 1;
        foreach (Flow[] part in (Flow[][])[Logged[..stop], Logged[stop..]])
        {
            Assert.Empty(kafka.ReadAlerts());
            kafka.Produce(MockKafka.Flows, part.Select(flow => (0, Traffic.Message(flow))));
            Cli.Succeed(run);
        }

        AssertBothAlert(kafka.ReadAlerts());
    }

    [Fact]
    public void From_syslog_they_do_too()
    {
        using var service = new RunningService("--listen-syslog", "tcp://127.0.0.1:0", "--http", "0", "--state", _state.Root);
        using var firewall = new TcpClient();
        firewall.Connect(IPEndPoint.Parse(service.WaitForLog(@"tcp ([\d.:]+)").Groups[1].Value));
        firewall.GetStream().Write(Traffic.JsonLines(Logged));
        service.WaitForMetric("flows_received_total", Logged.Length);
        service.Stop();

        AssertBothAlert(service.Output);
    }

    private static void AssertBothAlert(List<string> events)
    {
        // Kafka's partitions come in any order.
        string[] alerts = [.. events.Where(each => Traffic.Field(each, "event", "kind") == "alert")
            .OrderBy(each => TimeOf(each, "@timestamp"))];
        Assert.Equal(2, alerts.Length);
        Assert.Matches(@"(uploaded|sent) 2(\.0)? GB .*203\.0\.113\.77.* in 3(\.0)? h", Traffic.Field(alerts[0], "message"));
        Assert.InRange(TimeOf(alerts[0], "event", "start") - LateTraffic.Upload.Start, 0, EventTime.Minute);
        Assert.InRange(LateTraffic.EndOf(LateTraffic.Upload) - TimeOf(alerts[0], "@timestamp"), 0, EventTime.Minute);
        Assert.Matches(@"the new peer 192\.0\.2\.9 .* 3(\.0)? h", Traffic.Field(alerts[1], "message"));
        Assert.InRange(TimeOf(alerts[1], "event", "start") - LateTraffic.Channel.Start, 0, 20 * EventTime.Minute);
    }

    private static long TimeOf(string alert, params string[] path) =>
        EventTime.From(DateTimeOffset.Parse(Traffic.Field(alert, path)));
}
