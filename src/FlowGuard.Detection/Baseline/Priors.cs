using System.Runtime.CompilerServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Network.Volume;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>What is assumed of a measure before the network has shown anything.</summary>
/// <param name="Outbound">The amount that one host is imagined to have reached once, on outbound connections.</param>
/// <param name="Internal">The same between home hosts.</param>
/// <param name="Inbound">The same on connections from outside.</param>
/// <param name="Tail">α: twice the amount is taken to be 2^α times as rare.</param>
internal sealed record Prior(float Outbound, float Internal, float Inbound, float Tail = 3)
{
    /// <summary>The share of the amount from which a host's own is remembered.</summary>
    public float NotableShare { get; init; } = 0.5f;

    /// <summary>How much what hosts do on other services counts on this one.</summary>
    public float OtherServices { get; init; } = 0.02f;

    /// <summary>The share of the amount that is assumed on the ports that are rare here.</summary>
    public float RarePorts { get; init; } = 1;

    public float Amount(Direction direction) =>
        direction == Direction.Outbound ? Outbound : direction == Direction.Internal ? Internal : Inbound;
}

/// <summary>
/// All that detection assumes about ports and sizes. None of it is a limit: a prior counts as one episode of one host, so a
/// network that does more overrules it at once, and one that stays below it makes it rarer with every hour. The amounts are
/// about what an ordinary computer reaches at a busy moment in the traffic of docs/detection.md.
/// </summary>
internal static class Priors
{
    /// <summary>An ordinary query with its headers, a long name and EDNS options stays under this.</summary>
    public const int OrdinaryQueryBytes = 130;

    /// <summary>An exchange of DNS or ICMP is oversized from here on, until the network has shown its own sizes.</summary>
    public const int LargeLookupBytes = 8192, LargeLookupPacket = 192;

    /// <summary>A service whose oversized connections start at or below this is no way to move data.</summary>
    public const int LargestSmallService = 4096;

    /// <summary>Larger packets at many ports are a flood, such as a reflector's replies, and no scan.</summary>
    public const int LargestProbe = 200;

    /// <summary>A minute of a command session, and of a connection that is only held open, carries less than this.</summary>
    public const int ThinSessionBytes = 100_000, IdleConnectionBytes = 1500;

    /// <summary>A full download is acknowledged with about a twentieth of its bytes; a call is about even.</summary>
    public const double RepliedShare = 1.5;

    /// <summary>What one UDP flow may have: a video call's bytes, and a voice stream's or a log feed's packets.</summary>
    public const double CallBytesPerSecond = 500_000, StreamPacketsPerSecond = 100;

    private const float Never = float.PositiveInfinity;

    public static Prior Of(Measure measure) => Table().First(row => row.Measure == measure).Prior;

    /// <summary>
    /// Services whose clients log in once and stay: FTP, SSH, Telnet, rexec, rlogin, RDP, VNC and WinRM, with the mailbox
    /// protocols. Guessing at any other is found by its like connections.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsLogin(Service service) => service.Protocol == IpProtocol.Tcp
        && service.Port is 21 or 22 or 23 or 110 or 143 or 512 or 513 or 993 or 995 or 3389
            or (>= 5900 and <= 5909) or 5985 or 5986;

    /// <summary>Services that run commands on their host: SSH, Telnet, RPC, SMB, RDP, VNC and WinRM.</summary>
    public static bool IsAdministration(Service service) => service.Protocol == IpProtocol.Tcp
        && service.Port is 22 or 23 or 135 or 139 or 445 or 3389 or (>= 5900 and <= 5909) or 5985 or 5986;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsMail(Service service) => service.Protocol == IpProtocol.Tcp && service.Port is 25 or 465 or 587;

    public static bool IsDns(Service service) => service.Port == 53;

    /// <summary>Services of small questions and answers, which are a class of their own however few hosts use them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsLookup(Service service) =>
        service is { Protocol: IpProtocol.Udp, Port: 53 } || IpProtocol.IsIcmp(service.Protocol);

    /// <summary>An echo request or reply, in ICMP or ICMPv6.</summary>
    public static bool IsEcho(in Flow flow) =>
        flow is { Protocol: IpProtocol.Icmp, SourcePort: 8 or 0 } or { Protocol: IpProtocol.IcmpV6, SourcePort: 128 or 129 };

    /// <summary>An echo reply returns its request's data (RFC 792), so replies of another size carry something else.</summary>
    public static bool IsUnevenEcho(in Flow flow) => IsEcho(flow) && flow is { Packets: > 0, ReplyPackets: > 0 }
        && Math.Abs(((double)flow.Bytes / flow.Packets) - ((double)flow.ReplyBytes / flow.ReplyPackets)) > 2;

    /// <summary>Clocks poll whichever servers their pool hands out, by NTP or by the older Daytime and Time protocols.</summary>
    public static bool IsTime(Service service) => service is { Protocol: IpProtocol.Udp, Port: 123 } or { Port: 13 or 37 };

    private static (Measure Measure, Prior Prior)[] Table() =>
    [
        // Counts in a minute, and in a quarter of an hour. Browsing meets new servers all day.
        (Measure.NewPeers, new(40, 5, 8)),
        (Measure.NewPeersSlowly, new(Never, 20, 25)),
        (Measure.FailedPeers, new(8, 3, 5)),
        (Measure.FailedPeersSlowly, new(25, 5, 10)),
        (Measure.MailPeers, new(4, 4, 4)),
        (Measure.MailPeersSlowly, new(8, 8, 8)),
        (Measure.Mails, new(20, 40, Never)),
        (Measure.Ports, new(12, 8, 10)),
        (Measure.PortsSlowly, new(24, 12, 12)),
        (Measure.Logins, new(6, 6, 5)),
        (Measure.LoginsSlowly, new(30, 30, 20)),
        (Measure.LoginsMade, new(30, 30, 40)),
        (Measure.LoginsMadeSlowly, new(90, 40, 100)),
        (Measure.Repeats, new(150, 150, 60)),
        (Measure.RepeatsSlowly, new(Never, Never, 150)),
        (Measure.FailedRepeats, new(20, 20, 15)),
        (Measure.Failures, new(100, 40, 12)),
        (Measure.FailuresSlowly, new(600, 200, 30)),
        (Measure.Upload, new(5e6f, Never, Never, Tail: 2)),
        (Measure.DnsPayload, new(1000, 1000, Never)),
        (Measure.DnsPayloadSlowly, new(4000, 4000, Never)),

        // Counts at a victim. That everybody at home turns to one server outside is an update, a meeting or a mail provider.
        (Measure.Callers, new(Never, 50, 50)),
        (Measure.LoginsReceived, new(Never, 60, 30)),
        (Measure.FailedCalls, new(40, 40, 40)),
        (Measure.Packets, new(1500, 1500, 500)),
        (Measure.OneWayPackets, new(3e5f, 6e5f, 1e5f)),
        (Measure.Unreachable, new(4, 3, 4)),

        // Runs in a stream.
        (Measure.Calls, new(15, Never, Never, Tail: 4) { NotableShare = 0.25f }),
        (Measure.Beat, new(50, Never, Never, Tail: 2) { NotableShare = 0.1f }),
        (Measure.Session, new(80, Never, Never, Tail: 2) { NotableShare = 0.06f }),
        (Measure.NewPeerUpload, new(200e3f, Never, Never, Tail: 1.5f) { NotableShare = 0.15f, RarePorts = 0.5f }),
        (Measure.Attempts, new(60, 30, 12, Tail: 4)),
        (Measure.Oversized, new(3000, 3000, 3000) { OtherServices = 0 }),
        (Measure.Held, new(30, 20, 12)),
        (Measure.NewWayIn, new(Never, 4, Never, Tail: 2) { NotableShare = 0.25f }),
        (Measure.NewAdministration, new(Never, 0.04f, Never, Tail: 2) { OtherServices = 0.002f }),
        (Measure.Sweep, new(20, 10, Never, Tail: 4)),
        (Measure.Divergence, new(240, 240, 240, Tail: 4) { NotableShare = 0.25f }),
        (Measure.ClientDivergence, new(180, 180, Never, Tail: 4) { NotableShare = 0.3f }),
        (Measure.ServerDivergence, new(Never, 180, 180, Tail: 4) { NotableShare = 0.3f }),
    ];
}
