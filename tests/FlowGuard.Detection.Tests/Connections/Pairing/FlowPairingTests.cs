using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Connections.Pairing;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.Connections.Pairing;

public class FlowPairingTests
{
    private const TcpBits Whole = TcpBits.Syn | TcpBits.Ack | TcpBits.Psh | TcpBits.Fin, Data = TcpBits.Ack | TcpBits.Psh;
    private const long Second = EventTime.Second, StepLength = 10 * Second, Start = 1_741_947_300 * Second;
    private static readonly Address Client = Address.Parse("192.168.0.1"), Server = Address.Parse("192.0.2.1");

    [Fact]
    public void HalvesInAnyOrderJoinWithTheClientFirstAndKeepTheirCounters()
    {
        List<Flow> paired = Pair(Enumerable.Range(40_000, 500)
            .SelectMany(port => (Flow[])[Request(port, bytes: port), Reply(port, bytes: 2 * port)]));

        Assert.Equal(500, paired.Count);
        Assert.All(paired, flow =>
            Assert.Equal((Client, flow.SourcePort, 2L * flow.SourcePort), (flow.Source, flow.Bytes, flow.ReplyBytes)));
        Assert.All(paired, flow => Assert.Equal(Outcome.Answered, flow.Result()));
    }

    [Fact]
    public void AReplyInALaterStepIsNoNewConnection()
    {
        Flow late = Pair([Request(40_000, 900), At(10, Reply(40_000, 5000))])[1];

        Assert.Equal((Client, true, 5000), (late.Source, late.Continued, late.ReplyBytes));
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(1, false)]
    [InlineData(25, true)]
    [InlineData(47, false)]
    public void ADownloadWhoseDirectionsAreCutAtDifferentTimesNeverShowsAsAnUpload(int apart, bool flags)
    {
        IEnumerable<Flow> pieces = Enumerable.Range(0, 6).SelectMany(minute => (Flow[])
        [
            Piece(Request(40_000, 2_000_000), minute, 0), Piece(Reply(40_000, 90_000_000), minute, minute == 0 ? 0 : apart),
        ]);

        List<Flow> download = Pair([.. Usual(flags), .. pieces]).FindAll(flow => flow.Bytes + flow.ReplyBytes > 1_000_000);

        Assert.All(download, flow => Assert.Equal((Client, 2_000_000, 90_000_000), (flow.Source, flow.Bytes, flow.ReplyBytes)));
        Assert.Equal([false, true, true, true, true, true], download.Select(flow => flow.Continued));

        Flow Piece(Flow half, int minute, int delay) => At(69.5 + (60 * minute) + delay, half) with
        {
            Duration = 59 * Second,
            Packets = 40_000,
            TcpFlags = !flags ? TcpBits.None : minute == 0 ? Data | TcpBits.Syn : Data,
        };
    }

    [Fact]
    public void AQueryAtTheEndOfAStepFindsItsAnswerInTheNext()
    {
        Flow query = Udp(Request(40_000, 60)), answer = Udp(Reply(40_000, 200));

        Flow joined = Pair([.. Usual(), At(69.99, query), At(70.01, answer)])[^1];

        Assert.Equal((Client, 60, 200, false), (joined.Source, joined.Bytes, joined.ReplyBytes, joined.Continued));
    }

    [Fact]
    public void ALoneSynIsUnansweredAndARefusalToo()
    {
        Flow reset = Reply(40_000, 40) with { Packets = 1, TcpFlags = TcpBits.Rst | TcpBits.Ack };

        Assert.Equal(Outcome.Unanswered, Assert.Single(Pair([Syn(40_000)])).Result());
        Assert.Equal(Outcome.Unanswered, Assert.Single(Pair([Syn(40_000), reset])).Result());
    }

    [Fact]
    public void WithoutFlagsALoneProbeIsUnansweredOnlyWhereRepliesAreSeen()
    {
        Flow probe = At(70, Syn(40_000)) with { TcpFlags = TcpBits.None, DestinationPort = 50_000 };
        IEnumerable<Flow> requests = Usual(flags: false).Where(flow => flow.Source == Client);

        Flow seen = Pair([.. Usual(flags: false), probe])[^1];

        Assert.Equal((Client, Outcome.Unanswered), (seen.Source, seen.Result()));
        Assert.Equal(Outcome.Unknown, Pair([.. requests, probe])[^1].Result());
    }

    [Theory]
    [InlineData(TcpBits.Fin)]
    [InlineData(TcpBits.None)]
    [InlineData(TcpBits.Fin | TcpBits.Psh | TcpBits.Urg)]
    [InlineData(TcpBits.Fin | TcpBits.Rst | TcpBits.Ack)]
    public void AStealthProbeThatGetsOneBarePacketIsUnanswered(TcpBits flags)
    {
        Flow probe = Request(40_000, 40) with { Packets = 1, TcpFlags = flags, ReplyPackets = 1, ReplyBytes = 40 };
        probe.Known |= FlowSides.Replied;

        Flow settled = Assert.Single(Pair([probe]));

        Assert.Equal((Client, false, Outcome.Unanswered), (settled.Source, settled.Continued, settled.Result()));
    }

    [Fact]
    public void FirstPacketFlagsAreLearnedForTheExporterThatGivesThem()
    {
        // A health check: a handshake and a close, without data.
        Flow[] Check(ushort exporter) =>
        [
            At(70, Syn(exporter) with { Packets = 4, Bytes = 216, Exporter = exporter }),
            At(70, Reply(exporter, 112) with { Packets = 2, TcpFlags = TcpBits.Syn | TcpBits.Ack, Exporter = exporter }),
        ];
        IEnumerable<Flow> firstFlags = Usual().Select(flow =>
            flow with { TcpFlags = flow.Source == Client ? TcpBits.Syn : TcpBits.Syn | TcpBits.Ack, Exporter = 40_001 });

        List<Flow> flows = Pair([.. firstFlags, .. Check(40_001), .. Check(40_002)]);

        Assert.All(flows[..^1], flow => Assert.Equal(Outcome.Answered, flow.Result()));
        Assert.Equal(Outcome.Unanswered, flows[^1].Result());
    }

    [Theory]
    [InlineData(1, 2, 7)]
    [InlineData(0, 0, 0.4)]
    public void WhatIsReportedTwiceCountsOnce(ushort first, ushort second, double skew)
    {
        Flow[] once = [.. Usual(), At(70, Udp(Request(40_000, 60))), At(70, Udp(Reply(40_000, 90)))];
        Flow other = At(-60, Syn(9)) with { Exporter = second };

        List<Flow> flows = Pair(
        [
            other, .. once.Select(flow => flow with { Exporter = first }),
            .. once.Select(flow => flow with { Exporter = second, Start = flow.Start + (long)(skew * Second) }),
        ]);

        Assert.Equal(Pair(once), flows.Skip(1).Select(flow => flow with { Exporter = 0 }));
    }

    [Fact]
    public void EachDirectionMayComeFromItsOwnExporter()
    {
        Flow joined =
            Assert.Single(Pair([Request(40_000, 900) with { Exporter = 1 }, Reply(40_000, 5000) with { Exporter = 2 }]));

        Assert.Equal((900, 5000), (joined.Bytes, joined.ReplyBytes));
    }

    [Fact]
    public void LikePingsAreNoTwins()
    {
        Flow ping = Udp(Request(8, 84)) with { Protocol = IpProtocol.Icmp, DestinationPort = 0 };

        Assert.Equal(3, Pair([ping, At(1, ping), At(2, ping)]).Sum(flow => flow.Packets));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void ALowPortIsTakenForTheServersOnlyFromAnExporterThatSortsAddresses(bool sorts)
    {
        List<Flow> usual = Pair(Usual());
        Flow transfer = At(70, usual[0].Reversed());

        Flow settled = Pair([.. usual.Select(flow => sorts ? flow.Reversed() : flow), transfer])[^1];

        Assert.Equal(sorts ? Client : Server, settled.Source);
    }

    [Fact]
    public void AFirewallsStartAndEndAreOneConnection()
    {
        Flow end = Pair([Request(40_000, 900), Reply(40_000, 5000)])[0], start = end;
        start.KeepOnlyStart();

        Assert.Equal([end], Pair([start, end with { Continued = true }]));
    }

    [Fact]
    public void ADeniedConnectionIsUnansweredWhateverItsCounters() =>
        Assert.Equal(Outcome.Unanswered, (Pair(Usual())[0] with { Denied = true }).Result());

    [Theory]
    [InlineData(0, false)]
    [InlineData(40, true)]
    public void ALaterPartOfAStreamIsAnsweredOnlyWhereSomethingCameBack(int replies, bool answered)
    {
        Flow part = Udp(Request(40_000, 9000)) with { Continued = true, ReplyPackets = replies };
        part.Known |= FlowFields.ReplyPackets;

        Assert.Equal(answered ? Outcome.Answered : Outcome.Unanswered, part.Result());
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void AnyRecordsKeepTheirBytesAndGiveTheSameAfterARestart(int seed)
    {
        var random = new Random(seed);
        Flow[] records = [.. Enumerable.Range(0, 3000).Select(i =>
        {
            int port = 40_000 + random.Next(150);
            Flow half = random.Next(2) == 0 ? Request(port, 1000 + i) : Reply(port, 1000 + i);
            half = half with { Duration = random.Next(3) * random.Next(60) * Second, TcpFlags = (TcpBits)random.Next(32) };
            return At(random.NextDouble() * 200, port % 3 == 0 ? Udp(half) : half);
        })];

        List<Flow> flows = Pair(records);

        Assert.Equal(records.Sum(flow => flow.Bytes), flows.Sum(flow => flow.Bytes + flow.ReplyBytes));
        Assert.Equal(flows, Pair(records, restart: true));
    }

    private static List<Flow> Pair(IEnumerable<Flow> records, bool restart = false)
    {
        ILookup<long, Flow> steps = records.Order().ToLookup(flow => flow.Start - (flow.Start % StepLength));
        var pairing = new FlowPairing();
        List<Flow> flows = [];
        for (long start = steps.First().Key, last = steps.Last().Key; start <= last; start += StepLength)
        {
            Span<Flow> step = pairing.Pair(steps[start].ToArray(), start, start + StepLength, isLast: start == last).Span;
            Assert.All(step.ToArray(), flow => Assert.InRange(flow.Start, start, start + StepLength - 1));
            flows.AddRange(step);
            pairing = restart ? Reloaded(pairing) : pairing;
        }

        return flows;
    }

    private static FlowPairing Reloaded(FlowPairing pairing)
    {
        var saved = new MemoryStream();
        var saving = new Archive(new BinaryWriter(saved)) { Version = FlowPairing.Version };
        pairing.Transfer(saving);
        pairing.TransferWaiting(saving);
        var loading = new Archive(new BinaryReader(new MemoryStream(saved.ToArray()))) { Version = FlowPairing.Version };
        var loaded = new FlowPairing();
        loaded.Transfer(loading);
        loaded.TransferWaiting(loading);
        return loaded;
    }

    // A minute of web requests and their replies.
    private static IEnumerable<Flow> Usual(bool flags = true) => Enumerable.Range(0, 60)
        .SelectMany(i => (Flow[])[At(i, Request(50_000 + i, 2000)), At(i + 0.02, Reply(50_000 + i, 9000))])
        .Select(flow => flags ? flow : flow with { TcpFlags = TcpBits.None, Known = flow.Known & ~FlowFields.TcpFlags });

    private static Flow At(double seconds, Flow flow) => flow with { Start = Start + (long)(seconds * Second) };

    private static Flow Udp(Flow flow) => flow with { Protocol = IpProtocol.Udp, TcpFlags = TcpBits.None, Packets = 1 };

    private static Flow Syn(int port) => Request(port, 60) with { Packets = 1, TcpFlags = TcpBits.Syn };

    private static Flow Request(int port, long bytes) => new()
    {
        Start = Start,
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
