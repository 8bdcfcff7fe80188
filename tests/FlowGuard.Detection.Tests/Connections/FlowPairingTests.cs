using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.Connections;

public class FlowPairingTests
{
    private const TcpBits Whole = TcpBits.Syn | TcpBits.Ack | TcpBits.Psh | TcpBits.Fin;
    private static readonly Address Client = Address.Parse("10.0.0.1"), Server = Address.Parse("192.0.2.1");

    [Fact]
    public void HalvesInAnyOrderJoinWithTheClientFirstAndKeepTheirCounters()
    {
        var random = new Random(1);
        Flow[] flows = [.. Enumerable.Range(40_000, 500)
            .SelectMany(port => (Flow[])[Request(port, bytes: port), Reply(port, bytes: 2 * port)])];
        random.Shuffle(flows);

        Flow[] paired = [.. new FlowPairing().Pair(flows, 0)];

        Assert.Equal(500, paired.Length);
        Assert.All(paired, flow =>
            Assert.Equal((Client, flow.SourcePort, 2L * flow.SourcePort), (flow.Source, flow.Bytes, flow.ReplyBytes)));
        Assert.All(paired, flow => Assert.Equal(Outcome.Answered, flow.Result()));
    }

    [Fact]
    public void AReplyInALaterStepIsNoNewConnection()
    {
        var pairing = new FlowPairing();
        pairing.Pair([Request(40_000, 900)], 0);

        Flow late = pairing.Pair([Reply(40_000, 5000)], 10 * EventTime.Second)[0];

        Assert.Equal((Client, true, 5000), (late.Source, late.Continued, late.ReplyBytes));
    }

    [Fact]
    public void ALoneSynIsUnansweredAndARefusalToo()
    {
        Flow syn = Request(40_000, 60) with { Packets = 1, TcpFlags = TcpBits.Syn };
        Flow reset = Reply(40_000, 40) with { Packets = 1, TcpFlags = TcpBits.Rst | TcpBits.Ack };

        Assert.Equal(Outcome.Unanswered, new FlowPairing().Pair([syn], 0)[0].Result());
        Assert.Equal(Outcome.Unanswered, new FlowPairing().Pair([syn, reset], 0)[0].Result());
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(40, true)]
    public void ALaterPartOfAStreamIsAnsweredOnlyWhereSomethingCameBack(int replies, bool answered)
    {
        Flow part = Request(40_000, 9000)
            with
        { Protocol = IpProtocol.Udp, TcpFlags = TcpBits.None, Continued = true, ReplyPackets = replies };
        part.Known |= FlowFields.ReplyPackets;

        Assert.Equal(answered ? Outcome.Answered : Outcome.Unanswered, part.Result());
    }

    private static Flow Request(int port, long bytes) => new()
    {
        Source = Client,
        Destination = Server,
        Protocol = IpProtocol.Tcp,
        SourcePort = (ushort)port,
        DestinationPort = 443,
        Packets = 9,
        Bytes = bytes,
        TcpFlags = Whole,
        Known = FlowFields.Protocol | FlowFields.Ports | FlowFields.Packets | FlowFields.Bytes | FlowFields.TcpFlags,
    };

    private static Flow Reply(int port, long bytes) =>
        Request(port, bytes) with { Source = Server, Destination = Client, SourcePort = 443, DestinationPort = (ushort)port };
}
