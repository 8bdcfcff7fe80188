using FlowGuard.Detection;
using FlowGuard.Detection.Connections;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>Failures that are no flood.</summary>
public class OutageIncidentTests
{
    [Fact]
    public void ADeadServerIsOneOutageThatNamesIt()
    {
        IncidentEvent alert = Assert.Single(EngineRun.Over(Failing(flow => flow.Destination == Office.NameServer)).Alerts);

        Assert.Equal((AnomalyKind.Outage, Office.NameServer), (alert.Findings[0].Kind, alert.Hosts[0]));
    }

    [Fact]
    public void ALostUplinkIsOneOutageThatBlamesNoHost()
    {
        IncidentEvent alert =
            Assert.Single(EngineRun.Over(Failing(flow => !HomeNetworks.Private.Contains(flow.Destination))).Alerts);

        Assert.Equal(AnomalyKind.Outage, alert.Findings[0].Kind);
        Assert.Empty(alert.Hosts);
    }

    [Fact]
    public void AProgramThatIsRefusedAndRetriesIsACommandChannel()
    {
        List<Flow> retries = Repeat(70, 30, 60, (net, time, _) => net.Refused(time, Office.Desk(3), Stranger, 4444));

        var run = EngineRun.Over(OfficeOf(2).With(retries));

        Assert.True(Assert.Single(run.Alerts).Findings[0].Kind is AnomalyKind.CommandChannel or AnomalyKind.Beacon);
        Assert.DoesNotContain(run.Events[^1].Findings, finding => finding.Kind == AnomalyKind.Flood);
    }

    // For twenty minutes these flows get no answer, and each is tried three times.
    private static IEnumerable<Flow> Failing(Func<Flow, bool> fails) => OfficeOf(2).Flows()
        .SelectMany(flow => flow.Start < At(80) || flow.Start > At(100) || !fails(flow) ? [flow] : Enumerable.Range(0, 3).Select(
            attempt => flow with
            {
                Start = flow.Start + (attempt * 5 * EventTime.Second),
                Duration = 0,
                SourcePort = (ushort)(flow.SourcePort + attempt),
                Packets = 1,
                Bytes = 60,
                ReplyPackets = 0,
                ReplyBytes = 0,
                TcpFlags = flow.TcpFlags & TcpBits.Syn,
                ReplyTcpFlags = TcpBits.None,
            }))
        .OrderBy(flow => flow.Start);
}
