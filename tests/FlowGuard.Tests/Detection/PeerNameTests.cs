using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.NamedTraffic;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>What the names in the traffic decide.</summary>
public class PeerNameTests
{
    private static readonly Address Desk = Office.Desk(3), Former = Address.Parse("192.0.2.9");
    private static readonly Flow[] Flows = [.. (OfficeOf(2.2) with { Hosts = 10 }).Flows()], Named = [.. Flows.Named()];

    [Fact]
    public void AKnownServiceAtANewAddressIsNoNewPeerAsItIsWithoutNames()
    {
        Flow[] service = [.. Calls(Former, 0, 70), .. Calls(Stranger, 70, 60)];

        EngineRun named = Run(Named, service.SelectMany(flow => flow.LookedUp("sync.vendor.example")));

        Assert.DoesNotContain(Findings(named), finding => finding.Destination == Stranger);
        Assert.Contains("the new peer", FindingOf(Run(Flows, service)).Message);
    }

    [Fact]
    public void AKnownNameThatIsOnlyClaimedLowersTheScoreAndClearsNothing()
    {
        Flow[] known = [.. Named, .. Calls(Former, 0, 20).Take(2).SelectMany(flow => flow.LookedUp("www.vendor.example"))];

        double claimed = ScoreOf(Run(known, Calls(Stranger, 70, 60).SelectMany(flow => flow.Claiming("www.vendor.example"))));
        double unknown = ScoreOf(Run(known, Calls(Stranger, 70, 60).SelectMany(flow => flow.Claiming("www.other.example"))));

        Assert.InRange(claimed, double.MinValue, unknown - 0.2);
    }

    [Fact]
    public void ANewDomainIsOnePeerOverItsAddressesEvenWhereTheyAreKnown()
    {
        IEnumerable<Flow> shared = Enumerable.Range(0, 8).SelectMany(i => Calls(Host(Former, i), i, 1).Take(1))
            .SelectMany(flow => flow.LookedUp("img.shop.example"));
        IEnumerable<Flow> channel = Calls(Former, 70, 60)
            .SelectMany((flow, i) => (flow with { Destination = Host(Former, i % 8) }).LookedUp("kqzt.example"));

        EngineRun run = Run(Named, [.. shared, .. channel]);

        Finding found = Findings(run).Where(finding => finding.Domain == "kqzt.example").MaxBy(finding => finding.Statistic)!;
        Assert.StartsWith("10.1.0.13 connected to the new peer kqzt.example (192.0.2.9) on tcp/443 every 30 s", found.Message);
    }

    [Fact]
    public void ThatAPeerHasNoNameCountsWhereThatIsRareAndNotWhereTheInputHasNoNames()
    {
        List<Flow> calls = Calls(Stranger, 70, 1);
        Flow[] seldomNamed = [.. Flows.SelectMany(flow => flow.Destination.Low % 4 == 0 ? new[] { flow }.Named() : [flow])];

        EngineRun rare = Run(Named, calls), nameless = Run(Flows, calls);

        Assert.InRange(ScoreOf(rare), ScoreOf(Run(seldomNamed, calls)) + 0.2, double.MaxValue);
        Assert.Contains("no lookup or request named the peer", FindingOf(rare).Message);
        Assert.DoesNotContain("named", FindingOf(nameless).Message);
    }

    [Theory]
    [InlineData(false, "{0}.com", AnomalyKind.CommandChannel, "asked 10.0.0.53 for 60 domains that do not exist")]
    [InlineData(true, "{0}{0}.{0}.t.tunnel.example", AnomalyKind.DnsTunnel, "as DNS names under tunnel.example")]
    [InlineData(false, "{0}{0}.{0}.t.tunnel.example", AnomalyKind.DnsTunnel, "as DNS names under tunnel.example")]
    public void LookupsThroughAResolverArePutDownToItsClient(bool exists, string pattern, AnomalyKind kind, string words)
    {
        EngineRun run = Run(Named,
            Lookups(pattern, exists ? LookupResult.Found : LookupResult.NoSuchName, kind == AnomalyKind.DnsTunnel ? 300 : 60));

        Assert.Equal((Desk, kind), (Assert.Single(run.Alerts).Hosts[0], run.Alerts[0].Findings[0].Kind));
        Assert.Contains(words, run.Events[^1].Message);
    }

    [Theory]
    [InlineData("{0}")]
    [InlineData("{0}.lan")]
    [InlineData("{0}.in-addr.arpa")]
    [InlineData("{0}.vendor.example")]
    public void FailedLookupsOfLocalNamesAndUnderAKnownDomainAreNotCounted(string pattern)
    {
        Flow known = Lookup(At(1), Desk, Office.NameServer, "vendor.example", LookupResult.Found);

        Assert.Empty(Run(Named, [known, .. Lookups(pattern, LookupResult.NoSuchName, 300)]).Alerts);
    }

    [Fact]
    public void ARestartAtAnyTimeChangesNothing()
    {
        Flow[] all =
        [
            .. Named.Concat(Calls(Stranger, 70, 60).SelectMany(flow => flow.LookedUp("kqzt.example")))
                .Concat(Lookups("{0}.com", LookupResult.NoSuchName, 60)).Append(Lease(At(1), Desk, 7, "laptop")).Order(),
        ];
        var restarted = new EngineRun();
        foreach (Flow[] part in all.Chunk(all.Length / 5))
            restarted.Replay(part).Restart();

        Assert.Equal(Said(EngineRun.Over(all)), Said(restarted.Finish()));
        Assert.StartsWith("10.1.0.13 (laptop) ", restarted.Alerts[0].Message);

        static List<string> Said(EngineRun run) =>
            [.. run.Events.Select(change => change.Message), .. run.Engine.Leads.Select(lead => lead.Finding.Message)];
    }

    private static List<Flow> Calls(Address peer, double from, double minutes) =>
        Repeat(from, minutes, 2, (net, time, _) => net.Tcp(time, Desk, peer, 443, 300, 150, 0.2));

    // Each is passed on by the resolver too.
    private static IEnumerable<Flow> Lookups(string pattern, LookupResult result, int count)
    {
        var random = new Random(1);
        return Enumerable.Range(0, count).SelectMany(i =>
        {
            (long time, string name) = (At(76 + (i * 5.0 / count)), pattern.Replace("{0}", random.GetHexString(16)));
            return new[]
            {
                Lookup(time, Desk, Office.NameServer, name, result),
                Lookup(time + 1000, Office.NameServer, Internet.Resolver, name, result),
            };
        });
    }

    private static EngineRun Run(Flow[] background, IEnumerable<Flow> more) => EngineRun.Over(background.Concat(more).Order());

    private static IEnumerable<Finding> Findings(EngineRun run) =>
        run.Events.SelectMany(change => change.Findings).Concat(run.Engine.Leads.Select(lead => lead.Finding));

    private static Finding FindingOf(EngineRun run) =>
        Findings(run).Where(finding => finding.Destination == Stranger).MaxBy(finding => finding.Statistic)!;

    private static double ScoreOf(EngineRun run) => FindingOf(run).Statistic;
}
