using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Captures.Inspection;
using FlowGuard.Flows.Naming;
using static FlowGuard.Flows.Tests.Captures.Inspection.NameWire;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Inspection;

/// <summary>Leases and MACs.</summary>
public sealed class IdentityTests
{
    private const int Discover = 1, Offer = 2, Request = 3, Ack = 5, Nak = 6;
    private const string Everyone = "255.255.255.255";

    private readonly Recording _recording = new();

    [Theory]
    [InlineData("0c 04 50432d00", "pc-")]
    [InlineData("51 07 000000 70632e61", "pc.a")]
    [InlineData("51 06 050000 027063", "pc")]
    [InlineData("", "")]
    public void An_ACK_is_a_lease_with_the_name_from_the_request(string option, string name)
    {
        // The server speaks first, so in a file its conversation is read before the client's.
        FromServer(Dhcp(Offer, "10.0.0.8"));
        _recording.Add(V4(17, Udp(68, 67, Dhcp(Discover)), "0.0.0.0", Everyone));
        _recording.Add(V4(17, Udp(68, 67, Dhcp(Request, options: Hex(option))), "0.0.0.0", Everyone));
        FromServer(Dhcp(Nak));
        FromServer(Dhcp(Ack));
        FromServer(Dhcp(Ack, Client));

        NameRecord lease = Assert.Single(_recording.Names());
        Assert.Equal(
            (NameSource.Lease, Address.Parse(Client), 0x02AABBCCDDEEUL, name),
            (lease.Source, lease.Client, lease.Mac, lease.Name.ToString()));

        void FromServer(byte[] message) => _recording.Add(V4(17, Udp(67, 68, message), "10.0.0.1", Everyone));
    }

    [Theory]
    [InlineData("vlan", 2)]
    [InlineData("backbone bridge", 4)]
    [InlineData("pseudowire", 4)]
    [InlineData("cooked", 1)]
    [InlineData("cooked 2", 1)]
    [InlineData("wifi", 2)]
    [InlineData("raw", 0)]
    public void The_MAC_is_that_of_the_innermost_link_header(string encapsulation, ulong last)
    {
        (LinkType link, byte[] frame) = Encapsulations.Links[encapsulation];
        Assert.Equal(last == 0 ? [] : [0x020000000000 + last], _recording.Add(frame).Names(link).Select(record => record.Mac));
    }

    [Fact]
    public void A_tunnels_MAC_is_not_that_of_the_hosts_inside() =>
        Assert.Empty(_recording.Add(Ether(0x0800, Encapsulations.Tunnels["gre"])).Names(LinkType.Ethernet));

    [Fact]
    public void A_MAC_is_told_at_first_on_a_change_and_every_ten_minutes()
    {
        for (int second = 0; second < 1500; second += 10)
        {
            _recording.Time = CaptureFile.Noon + (second * EventTime.Second);
            Send(Client, mac: second is >= 100 and < 200 ? 8 : 7, port: 2000 + second);
        }

        Assert.Equal(
            [(0L, 7UL), (100, 8), (200, 7), (610, 7), (1210, 7)],
            _recording.Names(LinkType.Ethernet).Select(seen => ((seen.Time - CaptureFile.Noon) / EventTime.Second, seen.Mac)));
    }

    [Fact]
    public void A_router_has_few_records_and_hides_no_host()
    {
        for (int i = 0; i < 250; i++)
            Send($"198.51.100.{i}", mac: 1);
        Send(Client, mac: 7);
        Send("0.0.0.0", mac: 8);
        Assert.Equal(
            [.. Enumerable.Repeat(1UL, MacSightings.RecordsPerMac), 7],
            _recording.Names(LinkType.Ethernet).Select(record => record.Mac));
    }

    private void Send(string from, int mac, int port = 2000) =>
        _recording.Add([.. Number(9, 6), .. Number(mac, 6), 8, 0, .. V4(6, Tcp(port, 80, TcpBits.Syn), from)]);
}
