using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>An inside proxy is a way out, and what goes through it is its clients' doing.</summary>
public class ProxyTests
{
    private static readonly Address Proxy = Address.Parse("10.0.0.80"), Desk = Office.Desk(3);
    private static readonly Scenario Small = OfficeOf(2.2) with { Hosts = 10 };

    [Theory]
    [InlineData(false, false, "MB to the proxy 10.0.0.80 on tcp/8123")]
    [InlineData(true, false, "203.0.113.77 on tcp/443 through the proxy 10.0.0.80")]
    [InlineData(false, true, "site-77.example through the proxy 10.0.0.80 on tcp/8123")]
    [InlineData(true, true, "site-77.example through the proxy 10.0.0.80 on tcp/8123")]
    public void AnUploadThroughAProxyThatNoSettingNamesIsItsClients(bool seesOuterLeg, bool hasNames, string words)
    {
        var run = EngineRun.Over(Proxied(Small.With(Upload(Stranger)), seesOuterLeg, hasNames));

        Assert.Equal((Desk, AnomalyKind.Upload), (Assert.Single(run.Alerts).Hosts[0], run.Alerts[0].Findings[0].Kind));
        Assert.Contains(run.Events[^1].Findings, finding => finding.Message.Contains(words));
        Assert.DoesNotContain(run.Events[^1].Findings, finding => finding.Source == Proxy);
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public void SoIsAChannelWhosePeerShows(bool seesOuterLeg, bool hasNames)
    {
        List<Flow> channel = Repeat(70, 60, 2, (net, time, _) => net.Tcp(time, Desk, Stranger, 443, 300, 150, 0.2));

        var run = EngineRun.Over(Proxied(Small.With(channel), seesOuterLeg, hasNames));

        Assert.Equal(Desk, Assert.Single(run.Alerts).Hosts[0]);
        Assert.Contains("through the proxy 10.0.0.80", run.Alerts[0].Message);
    }

    [Theory]
    [InlineData("10.0.0.80", 1)]
    [InlineData("10.0.0.81", 0)]
    public void AServerThatDoesNotLookLikeAProxyIsOneOnlyByTheSetting(string proxy, int alerts)
    {
        var run = EngineRun.Over(Small.With(Upload(Proxy)), options =>
        {
            options.Proxies.Add(proxy);
            Without("volume", "hmm")(options);
        });

        Assert.Equal(alerts, run.Alerts.Count);
    }

    private static List<Flow> Upload(Address to) =>
        Repeat(80, 1, 1, (net, time, _) => net.Tcp(time, Desk, to, 443, 4.87e8, 3000, 300));

    private static IEnumerable<Flow> Proxied(IEnumerable<Flow> flows, bool seesOuterLeg, bool hasNames) => flows.SelectMany(flow =>
    {
        if (!flow.IsOutboundTcp() || flow.Source < Office.Desk(0))
            return [flow];
        Flow inner = flow with { Destination = Proxy, DestinationPort = 8123, Bytes = flow.Bytes + 200 };
        Flow[] told = hasNames ? inner.Claiming($"site-{(ushort)flow.Destination.Low % 28928}.example", NameSource.Proxy) : [inner];
        return seesOuterLeg ? told.Append(flow with { Source = Proxy, Start = flow.Start + 30_000 }) : told;
    }).Order();
}
