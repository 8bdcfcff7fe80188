using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Protocols;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Protocols;

public sealed class LinkLayerTests
{
    public static TheoryData<string> Links => [.. Encapsulations.Links.Keys];

    public static TheoryData<string> Tunnels => [.. Encapsulations.Tunnels.Keys];

    [Theory, MemberData(nameof(Links))]
    public void Finds_the_packet_in_each_link_layer(string name) =>
        AssertIsTheSyn(Decode(Encapsulations.Links[name].Frame, Encapsulations.Links[name].Link));

    [Theory, MemberData(nameof(Tunnels))]
    public void Opens_each_tunnel_unless_the_outer_header_is_wanted(string name)
    {
        byte[] outer = Encapsulations.Tunnels[name];
        AssertIsTheSyn(Decode(outer));
        Packet closed = Decode(outer, tunnels: TunnelMode.Outer);
        Assert.Equal((Encapsulations.TunnelSource, outer.Length), (closed.Source.ToString(), closed.Length));
    }

    [Fact]
    public void A_tunnel_that_carries_no_ip_is_its_own_flow() =>
        Assert.Equal(
            4789,
            Decode(V4(17, Udp(5, 4789, [.. Hex("08000000 00000100"), .. Ether(0x0806, new byte[28])]))).DestinationPort);

    [Fact]
    public void Tunnels_are_opened_only_to_the_limit()
    {
        static byte[] Nest(int depth) => depth == 0 ? Encapsulations.Syn : Encapsulations.Outer(4, Nest(depth - 1));
        AssertIsTheSyn(Decode(Nest(Tunnel.DepthLimit)));
        Assert.Equal(4, Decode(Nest(Tunnel.DepthLimit + 1)).Protocol);
    }

    [Fact]
    public void An_offloaded_segment_takes_its_length_from_the_wire()
    {
        byte[] frame = [.. Encapsulations.SynFrame];
        frame[16] = frame[17] = 0;
        LinkLayer.Decode(new Frame(0, LinkType.Ethernet, frame, 80_014), TunnelMode.Inner, out Packet packet);
        Assert.Equal(80_000, packet.Length);
    }

    [Fact]
    public void Ipv6_extension_headers_and_authentication_lead_to_the_ports()
    {
        Packet packet =
            Decode(V6(0, [60, 0, .. new byte[6], 51, 1, .. new byte[14], 6, 4, .. new byte[22], .. Tcp(1, 2, TcpBits.Fin)]));
        Assert.Equal((6, 1, 2, TcpBits.Fin), (packet.Protocol, packet.SourcePort, packet.DestinationPort, packet.TcpFlags));
    }

    [Fact]
    public void Padding_is_not_read_as_ports() => Assert.False(Decode([.. V4(6, []), .. Tcp(1, 2, TcpBits.Syn)]).HasPorts);

    private static Packet Decode(byte[] frame, LinkType link = LinkType.Raw, TunnelMode tunnels = TunnelMode.Inner)
    {
        Assert.Equal(Decoded.Ip, LinkLayer.Decode(new Frame(0, link, frame, frame.Length), tunnels, out Packet packet));
        return packet;
    }

    private static void AssertIsTheSyn(Packet packet) => Assert.Equal(
        (Client, Server, 40000, 443, TcpBits.Syn, 40L),
        (packet.Source.ToString(), packet.Destination.ToString(), packet.SourcePort, packet.DestinationPort, packet.TcpFlags,
            packet.Length));
}
