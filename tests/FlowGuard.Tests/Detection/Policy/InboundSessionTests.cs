using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Policy.Sessions;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection.Policy;

public sealed class InboundSessionTests
{
    private static readonly Address Desk = Office.Desk(1);

    // Ten workstations that each load a page a minute.
    private static readonly Flow[] Browsing =
    [
        .. from minute in Enumerable.Range(0, 200)
           from desk in Enumerable.Range(0, 10)
           select Short(minute + (desk / 10.0), Office.Desk(desk), Address.Parse("198.51.100.1"), 443),
    ];

    private static readonly Dictionary<string, Flow[]> Alerting = new()
    {
        ["on a web port"] = [Session(70, Stranger, Desk, 443)],
        ["on a port above its own"] = [Session(70, Stranger, Desk, 61_000)],
        ["cut into minutes"] = [.. new[] { Session(70, Stranger, Desk) }.CutIntoMinutes()],
        ["in halves"] = Session(70, Stranger, Desk, 61_000).Halves(delay: 20_000),
        ["in halves of one time"] = Session(70, Stranger, Desk).Halves(delay: 0),
        ["without flags"] = [Session(70, Stranger, Desk) with { TcpFlags = TcpBits.None, ReplyTcpFlags = TcpBits.None }],
        ["short but large"] = [Session(70, Stranger, Desk, 22, 0.5) with { ReplyBytes = 5_000_000 }],
        ["after a short one"] = [Session(69, Stranger, Desk, minutes: 0.5), Session(70, Stranger, Desk)],
        ["after many scanners"] =
        [
            .. Enumerable.Range(1, 100).Select(i => Short(65 + (i / 50.0), Host(Stranger, i), Desk, 3389)),
            Session(70, Stranger, Desk),
        ],
        ["beside one workstation that serves"] = [Session(20, Host(Stranger, 1), Office.Desk(2)), Session(70, Stranger, Desk)],
    };

    private static readonly Dictionary<string, Flow[]> Quiet = new()
    {
        ["a probe"] = [Session(70, Stranger, Desk).Unanswered(), Short(71, Stranger, Desk, 3389)],
        ["held open"] = [Short(70, Stranger, Desk, 22) with { Duration = EventTime.Hour }],
        ["active FTP"] = [Short(69.9, Desk, Stranger, 21), Session(70, Stranger, Desk, 51_000) with { SourcePort = 20 }],
        ["a call"] = [Session(70, Stranger, Desk, 40_000) with { Protocol = IpProtocol.Udp, TcpFlags = 0, ReplyTcpFlags = 0 }],
        ["a swarm"] =
        [
            .. Enumerable.Range(1, 20).Select(i => Short(68, Desk, Host(Stranger, i), 20_000 + i)),
            Session(70, Stranger, Desk, 6881),
        ],
        ["no start seen"] = [Session(70, Stranger, Desk) with { TcpFlags = TcpBits.Ack | TcpBits.Psh }],
        ["reversed by a tie"] = (Session(70, Desk, Stranger, 60_000) with { SourcePort = 40_000 }).Halves(delay: 0),
        ["reversed by its ports"] = (Session(70, Desk, Stranger, 60_000) with { SourcePort = 1500 }).Halves(delay: 20_000),
        ["a host that served while learning"] = [Session(20, Host(Stranger, 1), Desk, 22), Session(70, Stranger, Desk)],
        ["a host that is no client"] = [Session(70, Stranger, Office.Desk(30))],
        ["where workstations serve"] =
            [Session(20, Stranger, Office.Desk(2)), Session(30, Stranger, Office.Desk(3)), Session(70, Stranger, Desk)],
    };

    public static TheoryData<string> AlertingCases => [.. Alerting.Keys];

    public static TheoryData<string> QuietCases => [.. Quiet.Keys];

    [Theory]
    [MemberData(nameof(AlertingCases))]
    public void A_first_session_is_an_alert(string name)
    {
        IncidentEvent alert = Assert.Single(Alerts(Run(Alerting[name])));

        Assert.Equal([Stranger, Desk], alert.Hosts);
        Assert.InRange(alert.Time, At(70), At(73));
        Assert.True(alert.Severity >= Severity.Medium);
    }

    [Theory]
    [MemberData(nameof(QuietCases))]
    public void Other_inbound_traffic_is_none(string name) => Assert.Empty(Alerts(Run(Quiet[name])));

    [Fact]
    public void The_close_has_the_whole_session_and_a_repeat_alerts_again_and_says_so()
    {
        EngineRun run = Run(Session(70, Stranger, Desk, minutes: 60), Session(180, Stranger, Desk));

        IncidentEvent close = run.Events.First(change => change.Phase == IncidentPhase.Close && IsSession(change));
        Assert.Equal(
            $"{Stranger} had a session of 60 min with {Desk} on tcp/3389, sent 1.8 MB and got 18 MB; that workstation had not "
            + "been seen to serve the outside; none of 9 other workstations compared serves it",
            close.Cause);
        Assert.Contains("has had 1 such session before", Alerts(run)[1].Message);
    }

    [Fact]
    public void Sessions_that_alerted_are_no_precedent_for_other_workstations() => Assert.Equal(
        5, Alerts(Run([.. Enumerable.Range(0, 5).Select(i => Session(70 + (5 * i), Host(Stranger, i), Office.Desk(i)))])).Count);

    [Fact]
    public void A_session_after_guessing_is_an_alert_of_its_own_and_changes_no_other()
    {
        Flow[] attack =
            [.. Enumerable.Range(0, 300).Select(i => Short(70 + (i / 60.0), Stranger, Desk, 3389)), Session(76, Stranger, Desk)];
        EngineRun run = Run(attack), without = EngineRun.Over(Browsing.Concat(attack).Order(), Without("inbound"));

        Assert.Equal(without.Alerts[0].IncidentId, Assert.Single(Alerts(run)).Follows);
        Assert.Equal(without.Events.Select(Said), run.Events.Where(change => !IsSession(change)).Select(Said));
    }

    [Fact]
    public void A_restart_changes_nothing_and_a_model_remembers_who_serves()
    {
        Flow[] flows =
        [
            .. Browsing.Concat(new[]
            {
                Session(20, Stranger, Office.Desk(2)), Session(70, Stranger, Desk), Session(70, Stranger, Office.Desk(2)),
            }.CutIntoMinutes()).Order(),
        ];
        int cut = Array.FindIndex(flows, flow => flow.Start > At(70.5));

        Assert.Equal(
            EngineRun.Over(flows).Events.Select(Said),
            new EngineRun().Replay(flows[..cut]).Restart().Replay(flows[cut..]).Finish().Events.Select(Said));
        EngineRun trained = new EngineRun().Train(flows.Where(flow => flow.Start < At(60)));
        Assert.Equal([Stranger, Desk], Assert.Single(Alerts(trained.Replay(flows.Where(flow => flow.Start >= At(60))))).Hosts);
    }

    private static (string, string) Said(IncidentEvent change) => (change.Id, change.Message);

    private static bool IsSession(IncidentEvent change) => change.Findings[0].Kind == AnomalyKind.InboundSession;

    private static List<IncidentEvent> Alerts(EngineRun run) => run.Alerts.FindAll(IsSession);

    private static EngineRun Run(params Flow[] flows) => EngineRun.Over(Browsing.Concat(flows).Order());
}
