using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.NamedTraffic;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>Hosts that change their address.</summary>
public class HostIdentityTests
{
    private const ulong Laptop = 0x02_00_00_00_00_01, Other = 0x02_00_00_00_00_02;

    private static readonly Address Old = Address.Parse("10.2.0.5"), New = Address.Parse("10.2.0.99");
    private static readonly Scenario Small = OfficeOf(2.5) with { Hosts = 5 };

    public enum Evidence
    {
        None,
        Lease,
        Mac,
        Pool,
    }

    [Theory]
    [InlineData(Evidence.None, 1)]
    [InlineData(Evidence.Lease, 0)]
    [InlineData(Evidence.Mac, 0)]
    [InlineData(Evidence.Pool, 0)]
    public void AHostTakesItsBaselineToItsNewAddress(Evidence evidence, int alerts) =>
        Assert.Equal(alerts, Run(Moving(Uploads(0, 140), at: 90, evidence), evidence).Alerts.Count);

    [Theory]
    [InlineData(Evidence.Lease, "10.2.0.99 (laptop)")]
    [InlineData(Evidence.Mac, "10.2.0.99")]
    [InlineData(Evidence.Pool, "10.2.0.99")]
    public void AChannelKeepsItsEvidenceAndItsIncidentWhenItsClientMoves(Evidence evidence, string host)
    {
        List<Flow> flows =
        [
            .. Repeat(0, 1, 1, (net, time, _) => net.Ping(time, Old, Office.FileServer)),
            .. Repeat(70, 60, 1, (net, time, _) => net.Tcp(time, Old, Stranger, 443, 300, 150, 0.2)),
        ];

        EngineRun run = Run(Moving(flows, at: 120, evidence), evidence);

        Assert.Single(run.Alerts);
        Assert.Contains($"{host} connected to the new peer {Stranger} on tcp/443 every 60 s, 60 times", run.Events[^1].Message);
        Assert.Contains("; its address was 10.2.0.5 until 12:00 UTC", run.Events[^1].Message);
    }

    [Fact]
    public void WhoeverGetsTheOldAddressDoesNotGetItsPast()
    {
        IEnumerable<Flow> successor = Uploads(110, 10).Prepend(Lease(At(105), Old, Other, "guest"));

        EngineRun run = Run([.. Moving(Uploads(0, 90), at: 80, Evidence.Lease), .. successor], Evidence.Lease);

        Assert.StartsWith("10.2.0.5 (guest) uploaded", Assert.Single(run.Alerts).Message);
    }

    [Theory]
    [InlineData("10.2.0.77")]
    [InlineData("198.51.100.1")]
    public void AMacThatOtherAddressesSendFromIsARouters(string other)
    {
        IEnumerable<Flow> forwarded = Repeat(0.5, 10, 1, (net, time, _) => net.Ping(time, Address.Parse(other), Office.WebServer))
            .SelectMany(flow => new[] { flow.Mac(Laptop), flow });

        Assert.Single(Run([.. Moving(Uploads(0, 140), at: 90, Evidence.Mac), .. forwarded], Evidence.Mac).Alerts);
    }

    [Fact]
    public void APoolAddressThatIsStillInUseKeepsItsIdentity()
    {
        IEnumerable<Flow> staying = Repeat(0, 140, 2, (net, time, _) => net.Ping(time, Old, Office.FileServer));
        IEnumerable<Flow> earlier = Repeat(80, 10, 1, (net, time, _) => net.Ping(time, New, Office.MailServer));

        Assert.Single(Run([.. Moving(Uploads(0, 140), at: 90, Evidence.Pool), .. staying, .. earlier], Evidence.Pool).Alerts);
    }

    // A job that would alert on any other host.
    private static List<Flow> Uploads(double from, double minutes) =>
        Repeat(from, minutes, 0.5, (net, time, _) => net.Tcp(time, Old, Internet.Site(1), 443, 2e8, 5000, 20));

    private static IEnumerable<Flow> Moving(IEnumerable<Flow> flows, double at, Evidence evidence)
    {
        IEnumerable<Flow> moved = flows.Select(flow => flow.Start >= At(at) ? flow with { Source = New } : flow);
        return evidence switch
        {
            Evidence.Lease => [Lease(At(0.1), Old, Laptop, "laptop"), Lease(At(at), New, Laptop), .. moved],
            Evidence.Mac => moved.SelectMany(flow => new[] { flow.Mac(Laptop), flow }),
            _ => moved,
        };
    }

    private static EngineRun Run(IEnumerable<Flow> flows, Evidence evidence) => EngineRun.Over(Small.With(flows), options =>
    {
        options.Disabled.Add("volume");
        if (evidence == Evidence.Pool)
            options.Pools.Add("10.2.0.0/24");
    });
}
