using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Detection;

/// <summary>Attacks in other shapes than the simulator's, and harmless traffic that resembles them.</summary>
public class VariantTests
{
    private static readonly Address Desk = Office.Desk(3);

    [Theory]
    [InlineData(IpProtocol.Udp, null, 1u)]
    [InlineData(IpProtocol.Udp, null, 1000u)]
    [InlineData(IpProtocol.Tcp, 0, 1u)]
    [InlineData(IpProtocol.Icmp, 1_000_000, 1u)]
    public void AFloodInOneFlowIsFoundThoughItDoesNotLookUnanswered(byte protocol, int? replies, uint sampling)
    {
        Flow flood = Stream(Stranger, Office.WebServer, protocol, seconds: 60, packets: 6_000_000 / sampling, replies) with
        {
            SamplingRate = sampling,
            TcpFlags = protocol == IpProtocol.Tcp ? TcpBits.Psh | TcpBits.Ack : TcpBits.None,
        };

        IncidentEvent alert = Assert.Single(AlertsWith([flood]));

        Assert.Equal([Stranger, Office.WebServer], alert.Hosts);
        Assert.Contains("6,000,000 packets", alert.Message);
    }

    [Fact]
    public void LargePacketsAtManyPortsAreAFloodAndNoScan()
    {
        List<Flow> flood = Repeat(70, 1, 5000, (net, time, i) => net.Udp(time, Stranger, Desk, 1024 + i, 1200, 0, 0));

        Assert.Equal(AnomalyKind.Flood, Assert.Single(AlertsWith(flood)).Findings[0].Kind);
    }

    [Fact]
    public void GuessingFromManySourcesNamesItsVictim()
    {
        IncidentEvent alert = Assert.Single(AlertsWith(
            Repeat(70, 10, 200, (net, time, i) => net.Tcp(time, Host(Stranger, i % 400), Office.WebServer, 22, 1400, 2600, 3))));

        Assert.Equal((AnomalyKind.PasswordGuessing, Office.WebServer), (alert.Findings[0].Kind, alert.Hosts[0]));
    }

    [Fact]
    public void GuessingOverHostsThatAreKnownNamesItsSource()
    {
        List<Flow> Logins(double from, double minutes, double rate) =>
            Repeat(from, minutes, rate, (net, time, i) => net.Tcp(time, Desk, Office.Desk(100 + (i % 50)), 22, 1400, 2600, 3));

        IncidentEvent alert = Assert.Single(AlertsWith(Logins(0, 50, 1), Logins(70, 20, 120)));

        Assert.Equal((AnomalyKind.PasswordGuessing, Desk), (alert.Findings[0].Kind, alert.Hosts[0]));
    }

    [Fact]
    public void SpamThroughOneRelayIsFound()
    {
        IncidentEvent alert =
            Assert.Single(AlertsWith(Repeat(70, 10, 100, (net, time, _) => net.Tcp(time, Desk, Stranger, 587, 8000, 1500, 1))));

        Assert.Equal(AnomalyKind.Spam, alert.Findings[0].Kind);
        Assert.Equal([Desk, Stranger], alert.Hosts);
    }

    [Theory]
    [InlineData("after a download")]
    [InlineData("after a pause")]
    [InlineData("in pairs")]
    public void ABeaconIsFoundHoweverItStarts(string how)
    {
        List<Flow> Calls(double from, double minutes, int port = 443) =>
            Repeat(from, minutes, 1, (net, time, _) => net.Tcp(time, Desk, Stranger, port, 400, 300, 0.2));
        List<Flow> other = how switch
        {
            "after a download" => Calls(109, 1, port: 80),
            "after a pause" => Calls(65, 10),
            _ => Calls(110.02, 200),
        };

        IncidentEvent alert = Assert.Single(EngineRun.Over(OfficeOf(5.5).With(other, Calls(110, 200))).Alerts);

        Assert.Equal((AnomalyKind.Beacon, Desk), (alert.Findings[0].Kind, alert.Hosts[0]));
    }

    [Fact]
    public void GuessingByOneStrangerAfterAnotherBecomesRoutine()
    {
        IEnumerable<Flow> attacks = Enumerable.Range(0, 40).SelectMany(attacker => Repeat(
            70 + (70 * attacker), 2, 60,
            (net, time, _) => net.Tcp(time, Host(Stranger, attacker), Office.WebServer, 22, 1400, 2600, 1)));

        var run = EngineRun.Over((OfficeOf(48) with { Hosts = 10 }).With(attacks));

        Assert.InRange(run.Alerts.Count, 2, 10);
        Assert.True(run.Alerts[^1].Time < At(24 * 60));
    }

    [Fact]
    public void CallsVoiceStreamsAndBroadcastsAreNoAttacks()
    {
        Flow call = Stream(Desk, Stranger, IpProtocol.Udp, seconds: 1800, packets: 600_000, replies: 60_000);
        Flow voice = Stream(Stranger, Office.Desk(4), IpProtocol.Udp, seconds: 600, packets: 30_000, replies: 0);
        Address broadcast = Desk with { Low = Desk.Low | 255 };

        Assert.Empty(
            AlertsWith([call, voice], Repeat(70, 10, 90, (net, time, _) => net.Udp(time, Desk, broadcast, 137, 50, 0, 0))));
    }

    [Fact]
    public void FlowsWithNeitherEndAtHomeAreSaidToBeUnseen()
    {
        (Address host, Address site) = (Address.Parse("2001:db8:1::5"), Address.Parse("2001:db8:ff::1"));

        var run =
            EngineRun.Over(OfficeOf(1).With(Repeat(20, 40, 20, (net, time, _) => net.Tcp(time, host, site, 443, 900, 9000, 1))));

        Assert.Single(run.Notices, notice => notice.Contains($"{host} to {site}, have neither end"));
    }

    private static List<IncidentEvent> AlertsWith(params IEnumerable<Flow>[] extras) =>
        EngineRun.Over(OfficeOf(2).With(extras)).Alerts;

    private static Flow Stream(Address from, Address to, byte protocol, int seconds, long packets, long? replies) => new()
    {
        Start = At(70),
        Duration = seconds * EventTime.Second,
        Source = from,
        Destination = to,
        Protocol = protocol,
        SourcePort = 40_000,
        DestinationPort = 3478,
        Packets = packets,
        Bytes = 1000 * packets,
        ReplyPackets = replies ?? 0,
        ReplyBytes = 1000 * (replies ?? 0),
        Known = FlowFields.Protocol | FlowFields.Ports | FlowFields.Duration | FlowFields.Packets | FlowFields.Bytes
            | (replies is null ? FlowFields.None : FlowFields.ReplyPackets | FlowFields.ReplyBytes),
    };
}
