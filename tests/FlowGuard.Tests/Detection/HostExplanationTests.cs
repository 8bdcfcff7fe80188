using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

public sealed class HostExplanationTests
{
    private static readonly Address Desk = Address.Parse("10.5.0.1"), Server = Address.Parse("10.5.0.2");

    [Fact]
    public void A_summary_from_samples_has_the_true_shares_hours_and_beat_after_a_restart()
    {
        IEnumerable<Flow> work = Enumerable.Range(0, 2).SelectMany(day => Repeat(day * 1440, 240, 20, (net, time, i) =>
            net.Tcp(time, Desk, i % 4 == 0 ? Host(Stranger, i) : Server, (ushort)(i % 4 == 0 ? 443 : 445), 900, 5000, 0.1)));
        List<Flow> polls = Repeat(0, 2 * 1440, 0.5, (net, time, _) => net.Tcp(time, Desk, Server, 993, 300, 300, 0.1));
        EngineRun run = new EngineRun(options => options.Learning = TimeSpan.FromDays(9))
            .Replay(work.Concat(polls).OrderBy(flow => flow.Start)).Restart();

        UsualBehaviour usual = run.Engine.Hosts.UsualOf(Desk);

        const double All = (2 * 240 * 20) + 1440;
        Assert.Equal((HostRole.Client, HostRole.Server), (usual.Role, run.Engine.Hosts.UsualOf(Server).Role));
        Assert.Equal([445, 443, 993], usual.Services.Select(each => (int)each.Service.Port));
        Assert.Equal(7200 / All, usual.Services[0].Share, tolerance: 0.07);
        Assert.Equal((7200 + 1440) / All, usual.Peers.Single(peer => peer.Peer == Server).Share, tolerance: 0.07);
        Assert.Equal(All / 48, usual.MadePerHour, tolerance: 10);
        string rhythm = UsualWording.Lines(usual, AssetNames.None).Single(line => line.Title == "Rhythm").Text;
        Assert.StartsWith("busiest at 10:00-14:00 UTC", rhythm);
        Assert.Contains("calls 10.5.0.2 on tcp/993 every 2 min", rhythm);
    }

    [Fact]
    public void A_beacon_keeps_its_past_and_its_beat_beside_a_scan_and_recording_changes_no_alert()
    {
        List<Flow> beacon = Repeat(62, 60, 1, (net, time, _) => net.Tcp(time, Desk, Stranger, 8443, 500, 300, 0.2));
        List<Flow> scan =
            Repeat(90, 5, 1000, (net, time, i) => net.Unanswered(time, Desk, Host(Address.Parse("10.9.0.0"), i), 445));
        List<Flow> flows = [.. (OfficeOf(2.1) with { Hosts = 10 }).With(beacon, scan)];
        var run = new EngineRun();
        HostRecorder recorder =
            run.Engine.Hosts.Record(new RecordingLimits(Hosts: 4, Conversations: 16, Recent: 4096, long.MaxValue));

        HostExplanation host = run.Replay(flows).Finish().Engine.Hosts.Explain(Desk, 10);

        Activity calls = host.Activities.Single(each => each.Traffic?.Peer == Stranger);
        Assert.Equal((60, EventTime.Minute), (calls.Traffic.Connections, calls.Pause));
        Assert.Equal(Enumerable.Repeat(Rhythm.Steady, 16), calls.Now.Select(symbol => symbol.Rhythm));
        Assert.Equal(Verdict.Alert, host.Activities[0].Verdict);
        Assert.InRange(host.Activities[0].Traffic.Unanswered, 4980, 5000);
        Assert.Equal(5000, host.Activities.Sum(each => each.Traffic?.Unanswered));
        Assert.InRange(host.Activities[0].Traffic.Strip.Marks.Count, 2, SymbolStrip.Limit);
        Assert.InRange(recorder.Find(Desk).Conversations.Count(), 2, 18);
        Assert.Equal(EngineRun.Over(flows).Events.Select(change => change.Id), run.Events.Select(change => change.Id));
    }

    [Fact]
    public void A_host_that_is_not_followed_is_told_from_the_latest_connections()
    {
        var run = new EngineRun();
        run.Engine.Hosts.Record(new RecordingLimits(Hosts: 4, Conversations: 16, Recent: 32, long.MaxValue));

        run.Replay(Repeat(0, 50, 1, (net, time, _) => net.Tcp(time, Desk, Server, 993, 300, 300, 0.1))).Finish();

        Activity only = Assert.Single(run.Engine.Hosts.Explain(Server, 10).Activities);
        Assert.Equal((Verdict.Learned, 32, At(18)), (only.Verdict, only.Traffic.Connections, only.Start));
        Assert.StartsWith("10.5.0.1 called 10.5.0.2 on tcp/993 32 times in 31 min, every 60 s", only.Message);
    }
}
