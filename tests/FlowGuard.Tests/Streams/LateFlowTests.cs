using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Tests.Detection;
using static FlowGuard.Tests.Streams.LateTraffic;

namespace FlowGuard.Tests.Streams;

/// <summary>What the engine makes of flows that come after their step.</summary>
public sealed class LateFlowTests
{
    private static readonly long Noon = EndOf(Upload);

    [Fact]
    public void Connections_that_were_opened_over_hours_and_close_at_once_are_no_burst()
    {
        Flow[] opened = [.. Probes(every: 20 * EventTime.Second).Select(flow => flow with
        {
            Destination = Office.First(known => known.Source == Upload.Source && known.DestinationPort == 443).Destination,
            DestinationPort = 443,
            Duration = Noon - flow.Start,
            TcpFlags = Upload.TcpFlags,
            ReplyTcpFlags = Upload.ReplyTcpFlags,
            Packets = 6,
            Bytes = 3000,
            ReplyPackets = 6,
            ReplyBytes = 8000,
        })];

        Assert.Empty(EngineRun.Over(Office.Concat(opened).Order()).Alerts);
        Assert.Empty(WithLate(opened).Alerts);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(40)]
    public void A_scan_is_told_with_its_own_onset_and_span_however_late_it_comes(int minutes)
    {
        Flow[] scan = [.. Probes(every: EventTime.Second / 20).Select(
            flow => flow with { Start = flow.Start - (minutes * EventTime.Minute) })];

        IncidentEvent alert = Assert.Single(WithLate(scan).Alerts);
        Assert.Matches(@"tried (49\d|500) ports .* in 25 s", alert.Message);
        Assert.InRange(alert.Onset - scan[0].Start, -EventTime.Second, 0);
    }

    [Fact]
    public void A_beacon_whose_calls_are_late_by_uneven_times_keeps_its_beat()
    {
        var random = new Random(1);
        Flow[] calls = [.. Enumerable.Range(0, 60).Select(call => Channel with
        {
            Start = Channel.Start + (call * EventTime.Minute),
            Duration = EventTime.Second / 5,
            SourcePort = (ushort)(50_000 + call),
            Packets = 6,
            Bytes = 640,
            ReplyPackets = 5,
            ReplyBytes = 500,
        })];
        var run = new EngineRun();
        foreach ((Flow flow, long arrival) in Office.Select(flow => (flow, flow.Start))
            .Concat(calls.Select(call => (call, call.Start + random.NextInt64(55 * EventTime.Second))))
            .OrderBy(each => each.Item2))
        {
            run.Engine.AdvanceTo(arrival);
            run.Engine.Add(flow);
        }

        Assert.Contains("every 60 s", run.Finish().Events[^1].Message);
    }

    [Fact]
    public void A_late_upload_leaves_nothing_for_later_minutes_and_is_no_surge()
    {
        EngineRun run = WithLate([Upload with { Packets = 14_000_000, Bytes = 20_000_000_000 }]);

        Assert.All(run.Events, each => Assert.DoesNotContain(each.Findings, finding => finding.Kind == AnomalyKind.Surge));
        Assert.InRange(run.Events[^1].LastSeen - Noon, 0, EventTime.Minute);
        Assert.Equal(Upload.Start, run.Events[^1].Onset);
    }

    [Fact]
    public void A_late_flow_has_the_name_of_its_hello_although_its_client_has_named_the_address_otherwise_since()
    {
        Flow other = Upload with { Start = Noon - EventTime.Hour, SourcePort = 1234 };
        EngineRun run = WithLate([Upload], names: [Hello(Upload, "files.first.net"), Hello(other, "files.second.net")]);

        Assert.Contains("first.net", Assert.Single(run.Alerts).Message);

        static Flow Hello(Flow flow, string name) =>
            (NameRecord.Naming(flow, DomainName.Of(name)) with { Source = NameSource.Tls }).ToFlow();
    }

    [Fact]
    public void A_channel_that_was_open_during_learning_is_not_new_when_it_is_logged()
    {
        Assert.Single(WithLate([Channel with { Start = Upload.Start }]).Alerts);
        Assert.Empty(WithLate([Channel with { Start = Start + (50 * EventTime.Minute) }]).Alerts);
    }

    [Fact]
    public void A_flow_that_began_in_a_maintenance_window_is_not_judged_when_it_is_logged_after_it()
    {
        EngineRun run = WithLate([Upload], configure: options => options.Maintenance.Add(new()
        {
            From = EventTime.ToIso(Upload.Start - EventTime.Minute),
            Until = EventTime.ToIso(Upload.Start + EventTime.Minute),
        }));

        Assert.Empty(run.Alerts);
    }

    [Fact]
    public void Of_flows_that_lasted_for_months_only_the_start_is_judged_and_that_is_counted()
    {
        const long Months = 90 * EventTime.Day;
        Flow[] old = [.. Enumerable.Range(0, 1000).Select(i => Upload with
        {
            Start = Noon - Months,
            Duration = Months,
            SourcePort = (ushort)(2000 + i),
            Packets = 1_000_000_000,
            Bytes = 1_000_000_000_000,
        })];
        EngineRun run = WithLate(old);

        Assert.Equal(old.Length, run.Count("long_flows_shed"));
        Assert.Equal(old[0].Start, Assert.Single(run.Alerts).Onset);
    }

    // 500 unanswered tries of one home host's ports, which end at noon.
    private static IEnumerable<Flow> Probes(long every) => Enumerable.Range(1, 500).Reverse().Select(port => Upload with
    {
        Start = Noon - (port * every),
        Duration = 0,
        Destination = Channel.Source,
        SourcePort = (ushort)(40_000 + port),
        DestinationPort = (ushort)port,
        TcpFlags = TcpBits.Syn,
        ReplyTcpFlags = TcpBits.None,
        Packets = 1,
        Bytes = 60,
        ReplyPackets = 0,
        ReplyBytes = 0,
    });

    // The late flows arrive at noon, and the engine is saved and loaded while they wait in their step.
    private static EngineRun WithLate(Flow[] late, Flow[]? names = null, Action<DetectionOptions>? configure = null)
    {
        var run = new EngineRun(configure);
        run.Engine.ExpectLateFlows();
        run.Replay(Office.Concat(names ?? []).Where(flow => flow.Start < Noon).Order());
        run.Engine.AdvanceTo(Noon);
        run.Engine.Add(late);
        return run.Restart().Replay(Office.Where(flow => flow.Start >= Noon)).Finish();
    }
}
