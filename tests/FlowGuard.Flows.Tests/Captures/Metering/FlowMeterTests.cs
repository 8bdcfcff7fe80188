using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Metering;
using static FlowGuard.Flows.TcpBits;
using static FlowGuard.Flows.Tests.Captures.CaptureFile;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Metering;

public sealed class FlowMeterTests
{
    private const int Capacity = 4096;
    private readonly List<Flow> _flows = [];
    private readonly FlowMeter _meter;

    public FlowMeterTests() =>
        _meter = new FlowMeter(TunnelMode.Inner, FlowTableLimits.Default with { Capacity = Capacity }, (in Flow flow) =>
            _flows.Add(flow));

    [Fact]
    public void A_connection_is_one_flow_with_each_sides_counters_and_flags()
    {
        Send(0, Ask(Syn), Answer(Syn | Ack), Ask(Ack | Psh));
        Send(2, Ask(Fin | Ack), Answer(Fin | Ack), Ask(Ack));
        Flow flow = Assert.Single(Finish());
        Assert.Equal(
            (Client, 40000, 8080, 2 * EventTime.Second),
            (flow.Source.ToString(), flow.SourcePort, flow.DestinationPort, flow.Duration));
        Assert.Equal((4, 160, 2, 80), (flow.Packets, flow.Bytes, flow.ReplyPackets, flow.ReplyBytes));
        Assert.Equal((Syn | Ack | Psh | Fin, Syn | Ack | Fin, false), (flow.TcpFlags, flow.ReplyTcpFlags, flow.Continued));
    }

    [Fact]
    public void A_syn_after_the_close_is_a_new_connection_but_a_repeated_one_is_not()
    {
        Send(0, Ask(Syn), Ask(Syn), Answer(Syn | Ack), Ask(Syn), Ask(Rst));
        Send(1, Ask(Syn));
        Assert.Equal([(4, false), (1, false)], Finish().Select(flow => (flow.Packets, flow.Continued)));
    }

    [Theory]
    [InlineData(Syn | Ack, Ack, Client)]
    [InlineData(Psh | Ack, Ack, Client)]
    [InlineData(Syn | Ack, Rst, Server)]
    [InlineData(Ack, Rst, Server)]
    public void The_initiator_is_found_when_the_lower_port_speaks_first(TcpBits first, TcpBits second, string initiator)
    {
        Send(0, Answer(first), Ask(second));
        Assert.Equal(initiator, Assert.Single(Finish()).Source.ToString());
    }

    [Fact]
    public void A_syn_outweighs_the_ports()
    {
        Send(0, Answer(Syn), Ask(Syn | Ack));
        Assert.Equal(Server, Assert.Single(Finish()).Source.ToString());
    }

    [Fact]
    public void An_unasked_udp_reply_stays_its_senders_and_one_in_a_dialogue_does_not()
    {
        Send(0, V4(17, Udp(53, 40000, []), Server, Client), V4(17, Udp(53, 40001, []), Server, Client),
            V4(17, Udp(40001, 53, [])));
        Assert.Equal([Server, Client], Finish().Select(flow => flow.Source.ToString()));
    }

    [Fact]
    public void An_echo_pairs_with_its_reply_and_an_error_stands_alone()
    {
        Send(0, V4(1, [0, 0], Server, Client), V4(1, [8, 0]), V4(1, [3, 1, .. new byte[6], .. Ask(Syn)], Server, Client));
        Assert.Equal(
            [(8, 0, 1), (3, 1, 0)],
            Finish().Select(flow => ((int)flow.SourcePort, (int)flow.DestinationPort, flow.ReplyPackets)));
    }

    [Fact]
    public void Later_pieces_of_a_long_or_resting_connection_are_continued_and_keep_its_direction()
    {
        Send(0, Answer(Syn), Ask(Syn | Ack), Answer(Ack));
        foreach (int second in new[] { 25, 50, 75, 100, 400 })
            Send(second, Ask(Ack), Ask(Ack));
        Assert.Equal(
            [(0, false), (75, true), (400, true)],
            Finish().Select(flow => ((flow.Start - Noon) / EventTime.Second, flow.Continued)));
        Assert.All(_flows, flow => Assert.Equal(Server, flow.Source.ToString()));
    }

    [Fact]
    public void On_a_quiet_link_flows_expire_as_time_passes_and_the_next_packet_begins_anew()
    {
        Send(0, V4(17, Udp(123, 123, [])));
        _meter.Advance(Noon + (29 * EventTime.Second));
        Assert.Empty(_flows);
        _meter.Advance(Noon + (30 * EventTime.Second));
        Assert.Equal((1, 0), (_flows.Count, _meter.Conversations));
        Send(31, V4(17, Udp(123, 123, [])));
        Assert.False(Finish()[1].Continued);
    }

    [Theory]
    [InlineData(1e8)]
    [InlineData(-1e8)]
    public void One_wild_timestamp_does_not_end_other_flows(double wild)
    {
        Send(0, Ask(Syn), Answer(Syn | Ack));
        Send(wild, V4(17, Udp(1, 2, [])));
        Send(1, Ask(Ack), Ask(Ack));
        Assert.Equal(3, Assert.Single(Finish(), flow => flow.Protocol == 6).Packets);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Fragments_in_either_order_count_in_the_flow_of_the_first(bool reversed)
    {
        byte[][] fragments = Fragments(17, Udp(40000, 53, new byte[2992]), 1000);
        Send(0, reversed ? [.. fragments.Reverse()] : fragments);
        Send(5, fragments[1]);
        Assert.Equal(
            [(53, 3, 3060), (0, 1, 1020)],
            Finish().Select(flow => ((int)flow.DestinationPort, flow.Packets, flow.Bytes)));
        Assert.False(_flows[1].Has(FlowFields.Ports));
    }

    [Fact]
    public void Ipv6_fragments_count_in_the_flow_of_the_first()
    {
        Send(0, V6(44, [.. Hex("1100 0001 00000009"), .. Udp(40000, 53, [])]),
            V6(44, [.. Hex("1100 0008 00000009"), .. new byte[8]]));
        Assert.Equal((53, 2L), (Assert.Single(Finish()).DestinationPort, _flows[0].Packets));
    }

    [Fact]
    public void A_packet_in_a_fragmented_tunnel_counts_once()
    {
        Send(0, Fragments(4, V4(17, Udp(40000, 53, new byte[1472])), 1000));
        Assert.Equal((1, 1500), (Assert.Single(Finish()).Packets, _flows[0].Bytes));
    }

    [Fact]
    public void A_spoofed_flood_fills_no_more_than_the_table_and_loses_no_packet()
    {
        const int Sources = 10 * Capacity;
        Send(0, Ask(Syn), Answer(Syn | Ack), Ask(Ack));
        for (int i = 0; i < Sources; i++)
        {
            Send(0, V4(6, Tcp(1024, 80, Syn), Address.FromV4(0xC6120000 + (uint)i).ToString()));
            if (i % Capacity == 0)
                Send(0, Ask(Ack), Answer(Ack));
        }

        Assert.Equal(Capacity, _meter.Conversations);
        Assert.InRange(_meter.Shed, Sources - Capacity, Sources);
        Assert.Equal(Sources, Finish().Count(flow => flow.DestinationPort == 80));
        Assert.Single(_flows, flow => flow is { DestinationPort: 8080, Continued: false });
    }

    [Fact]
    public void Random_traffic_comes_out_whole_in_order_of_start_and_within_the_active_timeout()
    {
        var random = new Random(1);
        double time = 0;
        for (int i = 0; i < 50_000; i++)
        {
            int port = 40000 + (int)(3000 * Math.Pow(random.NextDouble(), 3)), emitted = _flows.Count;
            var flags = (TcpBits)random.Next(32);
            Send(time += random.NextDouble() / 50,
                random.Next(2) == 0 ? V4(6, Tcp(port, 80, flags)) : V4(6, Tcp(80, port, flags), Server, Client));
            Assert.All(_flows.Skip(emitted), flow => Assert.InRange(time - ((flow.Start - Noon) / 1e6), 0, 60.2));
        }

        Assert.Equal(50_000, Finish().Sum(flow => flow.Packets + flow.ReplyPackets));
        Assert.Equal(_flows.Select(flow => flow.Start).Order(), _flows.Select(flow => flow.Start));
    }

    [Fact]
    public void A_warm_meter_allocates_nothing()
    {
        byte[][] packets =
            [
                .. Enumerable.Range(1, 500).Select(port => V4(6, Tcp(port, 80, Syn))), .. Encapsulations.Tunnels.Values,
                .. Fragments(17, new byte[64], 16),
            ];
        var meter = new FlowMeter(TunnelMode.Inner, FlowTableLimits.Default, (in Flow _) => { });
        long allocated = 0;
        for (int round = 0; round < 3; round++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            foreach (byte[] packet in packets)
                meter.Add(new Frame(round * EventTime.Hour, LinkType.Raw, packet, packet.Length));
            meter.Flush();
            allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Equal(0, allocated);
    }

    private static byte[] Ask(TcpBits flags) => V4(6, Tcp(40000, 8080, flags));

    private static byte[] Answer(TcpBits flags) => V4(6, Tcp(8080, 40000, flags), Server, Client);

    private void Send(double second, params byte[][] packets)
    {
        foreach (byte[] packet in packets)
            _meter.Add(new Frame(Noon + (long)(second * EventTime.Second), LinkType.Raw, packet, packet.Length));
    }

    private List<Flow> Finish()
    {
        _meter.Flush();
        return _flows;
    }
}
