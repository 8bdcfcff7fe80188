using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Tests.Captures;
using static FlowGuard.Flows.Tests.Captures.CaptureFile;
using static FlowGuard.Flows.Tests.Captures.Wire;
using static FlowGuard.Flows.Tests.Exports.Collector;
using static FlowGuard.Flows.Tests.Exports.Datagrams;

namespace FlowGuard.Flows.Tests.Exports;

public sealed class RecordTests
{
    private const long NoonMilliseconds = NoonSeconds * 1000, NoonNtp = (NoonSeconds + 2_208_988_800) << 32;

    // Each says that the flow began ten seconds before its export and lasted five.
    private static readonly Dictionary<string, byte[][]> Times = new()
    {
        ["v5"] = [V5()],
        ["v5 across the wrap of uptime"] = [V5(first: -8000, last: -3000, uptime: 2000)],
        ["v9 uptime"] = [V9Record([.. Web, new(22, 90_000), new(21, 95_000)])],
        ["v9 start and event time"] =
            [V9Record([.. Web, new(152, NoonMilliseconds - 10_000, 8), new(323, NoonMilliseconds - 5000, 8)])],
        ["seconds"] = [IpfixRecord([.. Web, new(150, NoonSeconds - 10), new(151, NoonSeconds - 5)])],
        ["milliseconds"] = [IpfixRecord([.. Web, new(152, NoonMilliseconds - 10_000, 8), new(153, NoonMilliseconds - 5000, 8)])],
        ["microseconds"] = [IpfixRecord([.. Web, new(154, NoonNtp - (10L << 32), 8), new(155, NoonNtp - (5L << 32), 8)])],
        ["nanoseconds"] = [IpfixRecord([.. Web, new(156, NoonNtp - (10L << 32), 8), new(157, NoonNtp - (5L << 32), 8)])],
        ["deltas"] = [IpfixRecord([.. Web, new(158, 10_000_000), new(159, 5_000_000)])],
        ["end and duration"] = [IpfixRecord([.. Web, new(151, NoonSeconds - 5), new(161, 5000)])],
        ["boot time in the record"] =
            [IpfixRecord([.. Web, new(160, NoonMilliseconds - Uptime, 8), new(22, 90_000), new(21, 95_000)])],
        ["boot time in options"] =
            [
                IpfixOptions(new(143, 1), new(160, NoonMilliseconds - Uptime, 8)),
                IpfixRecord([.. Web, new(22, 90_000), new(21, 95_000)]),
            ],
    };

    public static TheoryData<string> Encodings => [.. Times.Keys];

    [Theory]
    [InlineData(0, 460)]
    [InlineData(0, 57660)]
    [InlineData(35632, 188)]
    [InlineData(8057, 808)]
    public void A_name_and_a_source_mac_follow_their_flow(int enterprise, int id)
    {
        Field[] fields =
        [
            .. Web, new(56, 0x020000000005, 6), new(id, [.. "A.example\0\0\0"u8]) { Enterprise = enterprise },
        ];
        byte[] datagram = id > short.MaxValue ? V9Record(fields) : IpfixRecord(fields);
        var collector = new Collector(new() { Names = true });
        collector.Send(datagram);

        Flow flow = collector.Flows[0];
        Assert.Equal(
            [NameRecord.Naming(flow, DomainName.Of("a.example")), NameRecord.MacOf(flow, 0x020000000005)],
            collector.Flows.Skip(1).Select(record => NameRecord.Of(record)));
        Assert.Equal(flow with { Exporter = 0 }, FlowOf(datagram));
    }

    [Theory, MemberData(nameof(Encodings))]
    public void Every_protocol_and_time_encoding_gives_the_same_flow(string encoding)
    {
        var expected = new Flow
        {
            Start = Noon - (10 * EventTime.Second),
            Duration = 5 * EventTime.Second,
            Source = Address.Parse(Client),
            Destination = Address.Parse(Server),
            Protocol = 6,
            SourcePort = 40000,
            DestinationPort = 443,
            Packets = 7,
            Bytes = 900,
            TcpFlags = (TcpBits)0x1B,
            Known = FlowFields.Duration | FlowFields.Protocol | FlowFields.Ports | FlowFields.Packets | FlowFields.Bytes
                | FlowFields.TcpFlags,
        };
        Assert.Equal(expected, FlowOf(Times[encoding]) with { SamplingRate = 0 });
    }

    [Fact]
    public void Uptimes_without_a_boot_time_end_at_the_export()
    {
        Flow flow = FlowOf(IpfixRecord([.. Web, new(22, 90_000), new(21, 95_000)]));
        Assert.Equal((Noon, 5 * EventTime.Second), (flow.Start + flow.Duration, flow.Duration));
    }

    [Fact]
    public void What_a_record_lacks_is_unknown() => Assert.Equal(FlowFields.None, FlowOf(IpfixRecord(Ends)).Known);

    [Fact]
    public void Variable_and_enterprise_fields_are_stepped_over_and_reverse_ones_read()
    {
        Flow flow = FlowOf(IpfixRecord(
        [
            new(82, new byte[3], Variable: true), new(1, new byte[300], Enterprise: 9, Variable: true),
            new(2, U32(99), Enterprise: 9), .. Web,
            new(1, U32(5000), Enterprise: 29305), new(86, U16(6), Enterprise: 29305), new(6, U16(0x112), Enterprise: 29305),
        ]));
        Assert.Equal(
            (7, 900, 6, 5000, TcpBits.Syn | TcpBits.Ack),
            (flow.Packets, flow.Bytes, flow.ReplyPackets, flow.ReplyBytes, flow.ReplyTcpFlags));
    }

    [Fact]
    public void Vendors_habits_do_not_change_the_counters_or_addresses()
    {
        Flow flow = FlowOf(V9Record(
            [new(56701, 1), new(27, new byte[16]), new(28, new byte[16]), new(8, 1, 2), .. Web, new(23, 900), new(24, 7)]));
        Assert.Equal((Client, 900, false), (flow.Source.ToString(), flow.Bytes, flow.Has(FlowFields.ReplyBytes)));
        flow = FlowOf(V9Record(
            new(8, 0), new(12, 0), new(27, Bytes("2001:db8::9")), new(28, Bytes("2001:db8::1")), new(231, 10), new(232, 20)));
        Assert.Equal(
            ("2001:db8::9", 10, 20, false),
            (flow.Source.ToString(), flow.Bytes, flow.ReplyBytes, flow.Has(FlowFields.Packets)));
    }

    [Fact]
    public void Icmp_type_and_code_are_found_in_each_place()
    {
        Field[] icmp = [.. Ends, new(4, 1, 1)];
        byte[][] datagrams =
        [
            V5(protocol: 1, port: 0x0301), V9Record([.. icmp, new(32, 0x0301, 2)]),
            IpfixRecord([.. icmp, new(176, 3, 1), new(177, 1, 1)]),
            V9Record([.. icmp, new(32, 0, 2), new(7, 0, 2), new(11, 0x0301, 2)]),
        ];
        Assert.All(datagrams.Select(datagram => FlowOf(datagram)), flow =>
            Assert.Equal((3, 1), (flow.SourcePort, flow.DestinationPort)));
    }

    [Fact]
    public void A_record_with_only_a_sampled_frame_is_one_packet()
    {
        Flow flow = FlowOf(IpfixRecord(new(312, 1514, 2), new(315, Encapsulations.SynFrame, Variable: true)));
        Assert.Equal((Client, 443, 1L, 1514L), (flow.Source.ToString(), flow.DestinationPort, flow.Packets, flow.Bytes));
    }

    [Theory]
    [InlineData(false, "203.0.113.1")]
    [InlineData(true, "2001:db8::1")]
    public void An_sflow_sample_is_one_packet_however_many_records_describe_it(bool expanded, string agent)
    {
        byte[] counters = Tagged(2, new byte[40]);
        byte[] sample = Sample(expanded, IpRecord(Client, Server), RawHeader(Encapsulations.SynFrame));
        Flow flow = FlowOf(SFlow(agent, counters, sample));
        Assert.Equal(
            (Noon, Client, 443, 1L, 1518L, 512u),
            (flow.Start, flow.Source.ToString(), flow.DestinationPort, flow.Packets, flow.Bytes, flow.SamplingRate));
        flow = FlowOf(SFlow(agent, Sample(expanded, IpRecord("2001:db8::9", "2001:db8::1"))));
        Assert.Equal(
            ("2001:db8::9", 443, 1400L, TcpBits.Syn),
            (flow.Source.ToString(), flow.DestinationPort, flow.Bytes, flow.TcpFlags));
    }
}
