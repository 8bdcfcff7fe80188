using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Metering;
using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Exports.Decoding;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Tests.Captures;
using FlowGuard.Flows.Tests.Exports;
using static FlowGuard.Flows.Tests.Captures.Wire;
using static FlowGuard.Flows.Tests.Exports.Datagrams;

namespace FlowGuard.Flows.Tests.Mutation;

/// <summary>Damaged captures and exports give sane flows or a clear refusal, in bounded memory.</summary>
public sealed class BinaryMutationTests
{
    private static readonly Field[] Rich =
    [
        .. Web, new(27, Bytes("2001:db8::9")), new(28, Bytes("2001:db8::1")), new(22, 90_000), new(21, 95_000), new(48, 1),
        new(161, 5), new(152, NoonSeconds * 1000, 8), new(155, (NoonSeconds + 2_208_988_800) << 32, 8), new(160, 1, 8),
        new(158, 9), new(32, 0, 2),
    ];

    private static readonly Dictionary<string, byte[][]> Exports = new()
    {
        ["v5"] = [V5(), V5(protocol: 1)],
        ["v9"] = [V9Record(Rich), V9([.. Data(Web), .. V9Template(Web)]), V9Options(new(1, 0), new(48, 1), new(50, 100))],
        ["ipfix"] =
        [
            IpfixRecord([.. Rich, new(82, new byte[260], Variable: true), new(1, U32(5), Enterprise: 29305)]),
            IpfixRecord(new Field(315, Encapsulations.SynFrame, Variable: true)),
            IpfixOptions(new(302, 1), new(305, 1), new(306, 9), new(311, 1, 8), new(160, 1, 8)),
        ],
        ["sflow"] =
        [
            SFlow(Server, Sample(false, RawHeader(Encapsulations.SynFrame), IpRecord(Client, Server)), Tagged(2, new byte[8])),
            SFlow("2001:db8::1", Sample(true, Tagged(2, new byte[24]), IpRecord("2001:db8::9", "2001:db8::1"))),
        ],
    };

    private readonly BinaryFuzzer _fuzzer = new();

    [Fact]
    public void Frames()
    {
        (LinkType Link, byte[] Frame)[] frames =
        [
            .. Encapsulations.Links.Values, .. Encapsulations.Tunnels.Values.Select(packet => (LinkType.Raw, packet)),
            .. Fragments(17, Udp(1, 2, new byte[16]), 8).Select(packet => (LinkType.Raw, packet)),
            (LinkType.Raw, V6(0, [44, 0, .. new byte[6], .. Hex("3300 0001 00000009 3a01"), .. new byte[10], 128, 0])),
        ];
        var meter = new FlowMeter(TunnelMode.Inner, FlowTableLimits.Default with { Capacity = 256 }, _fuzzer.Check);
        long time = CaptureFile.Noon;
        Random random = _fuzzer.Random;
        _fuzzer.Run([.. frames.Select(frame => frame.Frame)], (bytes, index) =>
            meter.Add(new Frame(time += random.Next(-100_000, 200_000), frames[index].Link, bytes, random.Next(200))));
    }

    [Fact]
    public void The_short_way_to_decode_a_frame_agrees_with_the_general_one()
    {
        byte[][] packets =
        [
            Encapsulations.Syn, V4(17, Udp(443, 40000, Hex("ffffffffffffffff")), Server, Client),
            V4(6, Tcp(9, 7, TcpBits.Ack), Client, Client), .. Encapsulations.Tunnels.Values,
        ];
        _fuzzer.Run([.. packets.Select(packet => Ether(0x0800, packet))], bytes =>
        {
            var frame = new Frame(CaptureFile.Noon, LinkType.Ethernet, bytes, bytes.Length);
            (KeyedPacket plain, KeyedPacket general) = (default, default);
            general.Decode(frame, TunnelMode.Inner, out _);
            if (!plain.TryDecodePlain(frame))
                return;
            Assert.Equal(general, plain);
            _fuzzer.Check(new Flow { Start = plain.Time, Bytes = plain.Length });
        });
    }

    [Theory]
    [InlineData("pcap")]
    [InlineData("pcapng")]
    [InlineData("exports")]
    public void Files(string kind)
    {
        CaptureFile little = new(), big = new(bigEndian: true);
        byte[] syn = Encapsulations.Syn;
        byte[][] files = kind switch
        {
            "pcap" => [little.Pcap(LinkType.Raw, [syn, syn]), big.Pcap(LinkType.Raw, [syn, syn], 0xA1B23C4D)],
            "exports" => [little.Pcap(LinkType.Raw, [V4(17, Udp(1, 2, V5())), .. Fragments(17, Udp(1, 2, V9Record(Web)), 48)])],
            _ =>
            [
                [
                    .. little.Section(), .. little.Interface(LinkType.Raw, 0x8A, 5), .. little.Packet(0, 1 << 20, syn),
                    .. little.SimplePacket(syn),
                ],
                [
                    .. big.Section(), .. big.Interface(LinkType.Raw), .. big.Packet(0, CaptureFile.Noon, syn, obsolete: true),
                    .. little.Section(),
                ],
            ],
        };
        var context = new ReadContext(kind, new ReadOptions { Exports = kind == "exports" }, _fuzzer.CheckAll, _ => { });
        _fuzzer.Run(files, bytes =>
        {
            new CaptureFormat().Read(new MemoryStream(bytes), context);
            context.Flush();
        });
    }

    [Theory]
    [InlineData("v5")]
    [InlineData("v9")]
    [InlineData("ipfix")]
    [InlineData("sflow")]
    public void Datagrams(string protocol)
    {
        ExportDecoder[] decoders =
        [
            new(new ExportOptions(), TunnelMode.Inner, _fuzzer.Check),
            new(new ExportOptions { TrustClocks = true }, TunnelMode.Outer, _fuzzer.Check),
        ];
        Random random = _fuzzer.Random;
        long time = CaptureFile.Noon;
        _fuzzer.Run(Exports[protocol], bytes =>
            decoders[random.Next(2)].Decode(Address.FromV4((uint)random.Next(4)), 1, bytes, time += EventTime.Second));
    }

    [Fact]
    public void Saved_templates()
    {
        var collector = new Collector();
        foreach (byte[] datagram in Exports["v9"].Concat(Exports["ipfix"]))
            collector.Send(datagram);
        _fuzzer.Run([collector.Decoder.Exporters.Save()], bytes =>
        {
            var decoder = new ExportDecoder(new ExportOptions(), TunnelMode.Inner, _fuzzer.Check);
            decoder.Exporters.Load(bytes);
            decoder.Decode(Address.Parse(collector.Sender), collector.Port, V9(Data(Web)), CaptureFile.Noon);
        });
    }
}
