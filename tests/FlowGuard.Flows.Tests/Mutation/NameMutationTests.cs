using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Inspection;
using FlowGuard.Flows.Captures.Metering;
using FlowGuard.Flows.Captures.Payloads;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Tests.Captures;
using FlowGuard.Flows.Tests.Captures.Inspection;
using static FlowGuard.Flows.Tests.Captures.Inspection.NameWire;
using static FlowGuard.Flows.Tests.Captures.Inspection.QuicWire;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Mutation;

/// <summary>Damaged messages give plain names or none, and never a failure.</summary>
public sealed class NameMutationTests
{
    private static readonly byte[] Answers = Response(
        answers: [Answer(Alias, Labels("b.example")), Answer(A, Bytes(Server), "b.example"), Answer(Aaaa, Bytes("2001:db8::1"))]);

    private static readonly byte[] Frames =
        [.. Hex("02 05 00 01 00 01 01"), .. Crypto(Hello(), 50), 1, .. Crypto(Hello(), 0, 50)];

    private readonly BinaryFuzzer _fuzzer = new();
    private readonly FlowMeter _meter;
    private long _time = CaptureFile.Noon;

    public NameMutationTests() => _meter = new FlowMeter(
        TunnelMode.Inner, FlowTableLimits.Default, (in Flow _) => { }, new NameInspector(Check, Assert.Fail));

    [Fact]
    public void Tls() => OverTcp(443, InRecords(Hello()), InRecords(Hello(), 30), InRecords(Hello(null)));

    [Fact]
    public void Http() => OverTcp(80,
        Ascii("GET / HTTP/1.1\r\nHost: a.example:80\r\n\r\n"), Ascii("CONNECT [2001:db8::1]:443 HTTP/1.1\r\n\r\n"),
        Ascii("GET http://u@a.example/ HTTP/1.1\r\n\r\n"));

    [Fact]
    public void Dns_over_UDP() =>
        _fuzzer.Run([Answers, Query()], bytes => Meter(new Recording(53).SendUdp(bytes).ReceiveUdp(bytes)));

    [Fact]
    public void Dns_over_TCP() => OverTcp(53, [.. Counted(Answers), .. Counted(Answers)], Counted(Query()));

    [Fact]
    public void Dhcp_messages() => _fuzzer.Run(
        [Option(12, Ascii("desk")), Option(81, [4, 0, 0, .. Labels("desk.example")]), Dhcp(5, Client)],
        (bytes, index) =>
            Meter(new Recording(67).SendUdp(Dhcp(3, options: bytes)).ReceiveUdp(index < 2 ? Dhcp(5, Client) : bytes)));

    [Fact]
    public void Quic_packets() =>
        _fuzzer.Run([Initial(Frames), Initial(Frames, QuicPacket.Version2)], bytes => Meter(new Recording().SendUdp(bytes)));

    [Fact]
    public void Quic_frames() =>
        _fuzzer.Run([Frames], bytes => Meter(new Recording().SendUdp(Initial(bytes), cut: _fuzzer.Random.Next(60))));

    [Fact]
    public void Headers_and_sequence_numbers()
    {
        byte[] hello = InRecords(Hello()), answers = Counted(Answers);
        Recording[] recordings =
        [
            new Recording().Open().Send(hello[40..], at: 40).Send(hello[..40]),
            new Recording(53).Open().Send(Counted(Query())).Receive(answers[..9]).Receive(answers[9..], at: 9),
        ];
        (Recording Whole, int At)[] places = [.. recordings.SelectMany(whole => whole.Packets.Select((_, at) => (whole, at)))];
        _fuzzer.Run([.. places.Select(place => place.Whole.Packets[place.At].Bytes)], (bytes, index) =>
        {
            var damaged = new Recording();
            damaged.Packets.AddRange(places[index].Whole.Packets);
            damaged.Packets[places[index].At] = (0, bytes);
            Meter(damaged);
        });
    }

    private void OverTcp(int port, params byte[][] streams) => _fuzzer.Run(streams, bytes =>
    {
        int at = _fuzzer.Random.Next(bytes.Length + 1), cut = _fuzzer.Random.Next(8) == 0 ? at / 2 : 0;
        Recording recording = new Recording(port).Open().Send(bytes[..at], cut: cut).Send(bytes[at..], at);
        Meter(recording.Receive(bytes[at..], at).Receive(bytes[..at], cut: cut));
    });

    // Each recording comes after the last one's conversation has ended.
    private void Meter(Recording recording)
    {
        _time += EventTime.Hour;
        _meter.Advance(_time);
        foreach ((_, byte[] bytes) in recording.Packets)
            _meter.Add(new Frame(_time, LinkType.Raw, bytes, bytes.Length));
    }

    private void Check(in Flow flow)
    {
        _fuzzer.Check(flow with { Packets = 0, Bytes = 0, ReplyPackets = 0, ReplyBytes = 0 });
        Assert.Matches("^[-a-z0-9_.]{0,48}$", NameRecord.Of(flow).Name.ToString());
    }
}
