using System.Net;
using System.Net.NetworkInformation;
using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Protocols;
using PacketDotNet;
using TheirPacket = PacketDotNet.Packet;

namespace FlowGuard.Flows.Tests.Captures.Protocols;

/// <summary>PacketDotNet builds random packets and parses their bytes again; our decoders must find the same in them.</summary>
public sealed class SecondOpinionTests
{
    private readonly Random _random = new(1);

    [Theory]
    [InlineData(TunnelMode.Inner)]
    [InlineData(TunnelMode.Outer)]
    public void Decoders_agree_with_PacketDotNet(TunnelMode tunnels)
    {
        int tunnelled = 0;
        for (int round = 0; round < 5000; round++)
        {
            byte[] frame = RandomFrame();
            IPPacket ip = TheirPacket.ParsePacket(LinkLayers.Ethernet, frame).Extract<IPPacket>();
            tunnelled += ip.PayloadPacket?.Extract<IPPacket>() is null ? 0 : 1;
            while (tunnels == TunnelMode.Inner && ip.PayloadPacket?.Extract<IPPacket>() is { } inner)
                ip = inner;
            (int, int, int) transport = ip.PayloadPacket switch
            {
                TcpPacket tcp => (tcp.SourcePort, tcp.DestinationPort, tcp.Flags & 0xFF),
                UdpPacket udp => (udp.SourcePort, udp.DestinationPort, 0),
                IcmpV4Packet icmp => ((int)icmp.TypeCode >> 8, (int)icmp.TypeCode & 0xFF, 0),
                _ => default,
            };

            Assert.Equal(
                Decoded.Ip,
                LinkLayer.Decode(new Frame(0, LinkType.Ethernet, frame, frame.Length), tunnels, out var ours));
            Assert.Equal((ip.SourceAddress, ip.DestinationAddress), (ours.Source.ToIPAddress(), ours.Destination.ToIPAddress()));
            Assert.Equal(((byte)ip.Protocol, ip.TotalLength), (ours.Protocol, ours.Length));
            Assert.Equal(transport, (ours.SourcePort, ours.DestinationPort, (int)ours.TcpFlags));
        }

        Assert.InRange(tunnelled, 500, 4500);
    }

    private byte[] RandomFrame()
    {
        IPPacket ip = RandomIp();
        int type = TypeOf(ip);
        byte[] payload = ip.Bytes;
        for (int tags = _random.Next(3); tags > 0; tags--)
            (type, payload) = (0x8100, [.. Wire.U16(_random.Next(4096)), .. Wire.U16(type), .. payload]);
        var station = new PhysicalAddress(Noise(6));
        return [.. new EthernetPacket(station, station, (EthernetType)type) { PayloadData = payload }.Bytes,
            .. new byte[_random.Next(8)]];
    }

    private IPPacket RandomIp()
    {
        bool v4 = _random.Next(2) == 0;
        IPAddress from = new(Noise(v4 ? 4 : 16)), to = new(Noise(v4 ? 4 : 16));
        IPPacket ip = v4 ? new IPv4Packet(from, to) : new IPv6Packet(from, to);
        byte[] data = Noise(_random.Next(1, 300));
        (ProtocolType protocol, byte[] payload) = _random.Next(5) switch
        {
            0 => (ProtocolType.Udp, new UdpPacket(Port(), Port()) { PayloadData = data }.Bytes),
            1 when v4 => (ProtocolType.Icmp, [8, 0, .. Noise(6), .. data]),
            2 when RandomIp() is var inner => _random.Next(2) == 0
                ? (inner is IPv4Packet ? ProtocolType.IPv4 : ProtocolType.IPv6, inner.Bytes)
                : (ProtocolType.Gre, [0, 0, .. Wire.U16(TypeOf(inner)), .. inner.Bytes]),
            _ =>
                (ProtocolType.Tcp, new TcpPacket(Port(), Port()) { Flags = (ushort)_random.Next(256), PayloadData = data }.Bytes),
        };
        if (protocol == ProtocolType.Udp)
            Wire.U16(payload.Length).CopyTo(payload, 4);
        (ip.Protocol, ip.PayloadData, ip.PayloadLength) = (protocol, payload, (ushort)payload.Length);
        return ip;
    }

    private static int TypeOf(IPPacket ip) => ip is IPv4Packet ? 0x0800 : 0x86DD;

    // Above the ports at which either side would look for a tunnel or an application.
    private ushort Port() => (ushort)_random.Next(40_000, 65_536);

    private byte[] Noise(int length)
    {
        byte[] bytes = new byte[length];
        _random.NextBytes(bytes);
        return bytes;
    }
}
