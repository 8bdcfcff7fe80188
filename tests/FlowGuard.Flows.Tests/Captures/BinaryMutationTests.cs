using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Files;
using FlowGuard.Flows.Captures.Metering;
using FlowGuard.Flows.Exports;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Tests.Exports;
using static FlowGuard.Flows.Tests.Captures.Wire;
using static FlowGuard.Flows.Tests.Exports.Datagrams;

namespace FlowGuard.Flows.Tests.Captures;

/// <summary>
/// Damaged input gives sane flows or a clear refusal, in bounded memory. FLOWGUARD_FUZZ_ROUNDS sets the rounds for each
/// parser.
/// </summary>
public sealed class BinaryMutationTests
{
    private const long MostAllocated = 3L * CaptureReader.RecordLimit;
    private static readonly int Rounds = int.Parse(Environment.GetEnvironmentVariable("FLOWGUARD_FUZZ_ROUNDS") ?? "3000");

    private static readonly Field[] Rich =
    [
        .. Web, new(27, Bytes("2001:db8::9")), new(28, Bytes("2001:db8::1")), new(22, 90_000), new(21, 95_000), new(48, 1),
        new(161, 5),
        new(152, NoonSeconds * 1000, 8), new(155, (NoonSeconds + 2_208_988_800) << 32, 8), new(160, 1, 8), new(158, 9),
        new(32, 0, 2),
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

    private readonly Random _random = new(1);
    private long _flows;

    [Fact]
    public void Frames()
    {
        (LinkType Link, byte[] Frame)[] frames =
        [
            .. Encapsulations.Links.Values, .. Encapsulations.Tunnels.Values.Select(packet => (LinkType.Raw, packet)),
            .. Fragments(17, Udp(1, 2, new byte[16]), 8).Select(packet => (LinkType.Raw, packet)),
            (LinkType.Raw, V6(0, [44, 0, .. new byte[6], .. Hex("3300 0001 00000009 3a01"), .. new byte[10], 128, 0])),
        ];
        var meter = new FlowMeter(TunnelMode.Inner, FlowTableLimits.Default with { Capacity = 256 }, Check);
        long time = CaptureFile.Noon;
        Fuzz([.. frames.Select(frame => frame.Frame)], (bytes, index) =>
            meter.Add(new Frame(time += _random.Next(-100_000, 200_000), frames[index].Link, bytes, _random.Next(200))));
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
        var context = new ReadContext(kind, new ReadOptions { Exports = kind == "exports" }, CheckAll, _ => { });
        Fuzz(files, (bytes, _) =>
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
            [new(new ExportOptions(), TunnelMode.Inner, Check),
                new(new ExportOptions { TrustClocks = true }, TunnelMode.Outer, Check)];
        long time = CaptureFile.Noon;
        Fuzz(Exports[protocol], (bytes, _) =>
            decoders[_random.Next(2)].Decode(Address.FromV4((uint)_random.Next(4)), bytes, time += EventTime.Second));
    }

    [Fact]
    public void Saved_templates()
    {
        var collector = new Collector();
        foreach (byte[] datagram in Exports["v9"].Concat(Exports["ipfix"]))
            collector.Send(datagram);
        Fuzz([collector.Decoder.Exporters.Save()], (bytes, _) =>
        {
            var decoder = new ExportDecoder(new ExportOptions(), TunnelMode.Inner, Check);
            decoder.Exporters.Load(bytes);
            decoder.Decode(Address.Parse(collector.Sender), V9(Data(Web)), CaptureFile.Noon);
        });
    }

    private void CheckAll(ReadOnlySpan<Flow> flows)
    {
        foreach (Flow flow in flows)
            Check(flow);
    }

    private void Check(in Flow flow)
    {
        _flows++;
        Assert.InRange(flow.Start, 0, EventTime.Latest);
        Assert.True((flow.Duration | flow.Packets | flow.Bytes | flow.ReplyPackets | flow.ReplyBytes) >= 0);
    }

    private void Fuzz(byte[][] fixtures, Action<byte[], int> parse)
    {
        for (int round = 0; round < Rounds; round++)
        {
            byte[] input = Mutate(fixtures[round % fixtures.Length]);
            long before = GC.GetAllocatedBytesForCurrentThread();
            Exception fault = Record.Exception(() => parse(input, round % fixtures.Length));
            if (fault is not (null or InputException) || GC.GetAllocatedBytesForCurrentThread() - before > MostAllocated)
                Assert.Fail($"Round {round}, input {Convert.ToHexString(input)}: {fault?.ToString() ?? "allocated too much"}");
        }

        Assert.True(_flows > Rounds / 100, "The mutations leave too little intact to reach the end of the parser.");
    }

    private byte[] Mutate(byte[] bytes)
    {
        for (int left = _random.Next(1, 4); left > 0 && bytes.Length > 0; left--)
        {
            int at = _random.Next(bytes.Length), end = Math.Min(bytes.Length, at + _random.Next(1, 9));
            bytes = _random.Next(8) switch
            {
                0 => bytes[..at],
                1 => [.. bytes[..at], .. bytes[end..]],
                2 => [.. bytes[..end], .. bytes[at..]],
                3 => [.. bytes[..at], .. Enumerable.Repeat(_random.GetItems<byte>([0, 0x7F, 0x80, 0xFF], 1)[0], end - at),
                    .. bytes[end..]],
                4 => [.. bytes[..at], (byte)(bytes[at] + _random.Next(-4, 5)), .. bytes[(at + 1)..]],
                5 => [.. bytes[..at], (byte)(bytes[at] ^ (1 << _random.Next(8))), .. bytes[(at + 1)..]],
                _ => [.. bytes[..at], (byte)_random.Next(256), .. bytes[(at + 1)..]],
            };
        }

        return bytes;
    }
}
