using FlowGuard.Flows.Captures;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures;

/// <summary>One TCP SYN in every link layer and tunnel that is read.</summary>
internal static class Encapsulations
{
    public const string TunnelSource = "198.51.100.1";
    private const string Snap = "aaaa03000000 0800", WifiAddresses = "0000 020000000001 020000000002 020000000003 0000";

    public static byte[] Syn { get; } = V4(6, Tcp(40000, 443, TcpBits.Syn));

    public static byte[] SynFrame { get; } = Ether(0x0800, Syn);

    public static Dictionary<string, (LinkType Link, byte[] Frame)> Links { get; } = new()
    {
        ["ethernet with padding"] = (LinkType.Ethernet, [.. SynFrame, .. new byte[6]]),
        ["vlan"] = OnEthernet(0x8100, "0005 0800"),
        ["q-in-q"] = OnEthernet(0x88A8, "0005 8100 0006 0800"),
        ["vn-tag"] = OnEthernet(0x8926, "00000001 0800"),
        ["e-tag"] = OnEthernet(0x893F, "000000010000 0800"),
        ["backbone bridge"] = OnEthernet(0x88E7, "00000001 020000000003 020000000004 0800"),
        ["802.3 snap"] = OnEthernet(48, Snap),
        ["mpls"] = OnEthernet(0x8847, "00010040 00020140"),
        ["pseudowire"] = OnEthernet(0x8847, "00020140 00000000 020000000003 020000000004 0800"),
        ["pseudowire without control word"] = OnEthernet(0x8847, "00020140 020000000003 020000000004 0800"),
        ["pppoe"] = OnEthernet(0x8864, "1100 0001 002a 0021"),
        ["preamble"] = (LinkType.EthernetWithPreamble, [.. Hex("55555555555555d5"), .. SynFrame]),
        ["null"] = On(LinkType.Null, "02000000"),
        ["loop"] = On(LinkType.Loop, "00000002"),
        ["raw"] = On(LinkType.Raw, ""),
        ["enc"] = On(LinkType.IpsecEnc, "02000000 00000001 00000000"),
        ["ipnet"] = On(LinkType.SolarisIpnet, "01020000 00000028 00000001 00000000 00000000 00000000"),
        ["cooked"] = On(LinkType.LinuxCooked, "0000 0001 0006 0200000000010000 0800"),
        ["cooked 2"] = On(LinkType.LinuxCooked2, "0800 0000 00000002 0001 00 06 0200000000010000"),
        ["ppp"] = On(LinkType.Ppp, "ff03 0021"),
        ["compressed ppp"] = On(LinkType.PppWithDirection, "01 21"),
        ["cisco hdlc"] = On(LinkType.CiscoHdlc, "0f00 0800"),
        ["frame relay"] = On(LinkType.FrameRelay, "1841 03cc"),
        ["fddi"] = On(LinkType.Fddi, "50 020000000001 020000000002" + Snap),
        ["wifi"] = On(LinkType.Wifi, "0801" + WifiAddresses + Snap),
        ["radiotap, padded qos"] =
            On(LinkType.Radiotap, "0000 1100 03000000 0000000000000000 20 8801" + WifiAddresses + "0000 0000" + Snap),
        ["avs"] = On(LinkType.Avs, "80211001 00000008 0801" + WifiAddresses + Snap),
        ["ppi"] = (LinkType.Ppi, [.. Hex("0000 0800 01000000"), .. SynFrame]),
        ["pktap"] = (LinkType.Pktap, [.. Hex("6c000000 01000000 0c000000"), .. new byte[96], .. Syn]),
        ["nflog"] = On(LinkType.NfLog, "02000000 0500 0a00 00000000 2c00 0900"),
        ["big-endian nflog"] = On(LinkType.NfLog, "02000000 0005 000a 00000000 002c 0009"),
        ["pflog"] = (LinkType.PfLog, [61, 2, .. new byte[62], .. Syn]),
        ["juniper"] = (LinkType.JuniperEthernet, [.. Hex("4d4743 80 0003 030101"), .. SynFrame]),
    };

    /// <summary>Raw IP packets.</summary>
    public static Dictionary<string, byte[]> Tunnels { get; } = new()
    {
        ["ip in ip"] = Outer(4, Syn),
        ["ip in ipv6 in ip"] = Outer(41, V6(4, Syn)),
        ["gre"] = Outer(47, [.. Hex("0000 0800"), .. Syn]),
        ["gre with every option"] = Outer(47, [.. Hex("b000 6558 00000000 00000001 00000002"), .. SynFrame]),
        ["pptp"] = Outer(47, [.. Hex("3081 880b 002c0001 00000001 00000002 ff030021"), .. Syn]),
        ["erspan 1"] = Outer(47, [.. Hex("0000 88be"), .. SynFrame]),
        ["erspan 2"] = Outer(47, [.. Hex("1000 88be 00000001 10000001 00000000"), .. SynFrame]),
        ["erspan 3"] = Outer(47, [.. Hex("1000 22eb 00000001 20000001 00000000 00000001 0000000000000000"), .. SynFrame]),
        ["etherip"] = Outer(97, [0x30, 0, .. SynFrame]),
        ["vxlan"] = OverUdp(4789, "08000000 00000100", SynFrame),
        ["vxlan-gpe"] = OverUdp(4790, "0c000001 00000100", Syn),
        ["geneve"] = OverUdp(6081, "0200 6558 00000100 0102030100000000", SynFrame),
        ["gtp"] = OverUdp(2152, "34ff 0030 00000001 000000 85 01100900", Syn),
        ["tzsp"] = OverUdp(37008, "0100 0001 00 0a01c4 01", SynFrame),
    };

    public static byte[] Outer(int protocol, byte[] payload) => V4(protocol, payload, TunnelSource, "198.51.100.2");

    private static byte[] OverUdp(int port, string header, byte[] inner) =>
        Outer(17, Udp(50000, port, [.. Hex(header), .. inner]));

    private static (LinkType, byte[]) On(LinkType link, string header) => (link, [.. Hex(header), .. Syn]);

    private static (LinkType, byte[]) OnEthernet(int type, string header) =>
        (LinkType.Ethernet, Ether(type, [.. Hex(header), .. Syn]));
}
