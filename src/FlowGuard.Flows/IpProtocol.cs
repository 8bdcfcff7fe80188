using System.Runtime.CompilerServices;

namespace FlowGuard.Flows;

/// <summary>IANA's IP protocol numbers and their names.</summary>
internal static class IpProtocol
{
    public const byte Icmp = 1;
    public const byte Tcp = 6;
    public const byte Udp = 17;
    public const byte IcmpV6 = 58;
    public const byte Sctp = 132;

    // The first name of a number is the one written; the others are spellings that flow tools use. IANA's name for 0
    // is an IPv6 header that carries no traffic of its own, so a flow has that number only where its protocol is not known.
    private static readonly (byte Number, string Name)[] Names =
    [
        (Tcp, "tcp"), (Udp, "udp"), (Icmp, "icmp"), (IcmpV6, "ipv6-icmp"), (IcmpV6, "icmpv6"), (IcmpV6, "icmp6"),
        (0, "ip"), (0, "hopopt"), (2, "igmp"), (4, "ipv4"), (4, "ipip"), (8, "egp"), (33, "dccp"), (41, "ipv6"),
        (43, "ipv6-route"),
        (44, "ipv6-frag"), (46, "rsvp"), (47, "gre"), (50, "esp"), (51, "ah"), (59, "ipv6-nonxt"), (60, "ipv6-opts"),
        (88, "eigrp"), (89, "ospf"), (89, "ospfigp"), (103, "pim"), (112, "vrrp"), (115, "l2tp"), (Sctp, "sctp"),
        (136, "udplite"),
    ];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsIcmp(byte protocol) => protocol is Icmp or IcmpV6;

    /// <summary>The lower-case name, or the number where it has none here.</summary>
    public static string Name(byte protocol)
    {
        foreach ((byte number, string name) in Names)
        {
            if (number == protocol)
                return name;
        }

        return protocol.ToString();
    }

    /// <summary>Reads a name in any letter case, or a number.</summary>
    public static bool TryParse(ReadOnlySpan<byte> text, out byte protocol)
    {
        protocol = text switch { [(byte)'t', (byte)'c', (byte)'p'] => Tcp, [(byte)'u', (byte)'d', (byte)'p'] => Udp, _ => 0 };
        if (protocol != 0)
            return true;
        foreach ((byte number, string name) in Names)
        {
            if (text.Length == name.Length && System.Text.Ascii.EqualsIgnoreCase(text, name))
            {
                protocol = number;
                return true;
            }
        }

        return byte.TryParse(text, out protocol);
    }
}
