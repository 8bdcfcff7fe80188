using System.Runtime.CompilerServices;
using FlowGuard.Detection.Connections;

namespace FlowGuard.Detection.Hosts;

/// <summary>What a count is kept apart by, beside its host and direction.</summary>
[Flags]
internal enum Scope
{
    None = 0,
    Peer = 1,
    Protocol = 2,
    Service = 4,

    /// <summary>The host is the responder, not the initiator.</summary>
    Responder = 8,
}

/// <summary>
/// Something that is counted for each host in each frame. The floors are the least that is ever taken as a host's ceiling,
/// for outbound, internal and inbound connections: about what an ordinary computer reaches at a busy moment. They were
/// set on the public traffic of docs/detection.md, and whatever is learned only raises them.
/// </summary>
internal sealed class Measure
{
    private const float Uncounted = float.PositiveInfinity;

    private readonly float[] _floors;

    private Measure(byte id, string name, AnomalyKind kind, Scope scope, string unit, float[] floors, Measure? slow = null)
    {
        (Id, Name, Kind, Scope, Unit, _floors, Slow) = (id, name, kind, scope, unit, floors, slow);
        slow?.Fast = this;
    }

    // The slow count leaves out outbound connections, since browsing meets new servers all day.
    public static Measure NewPeers { get; } = new(
        0, "new peers", AnomalyKind.HostScan, Scope.Service, "hosts", [40, 5, 8],
        new(19, "new peers, slowly", AnomalyKind.HostScan, Scope.Service, "hosts", [Uncounted, 20, 25]));

    public static Measure FailedPeers { get; } = new(
        1, "peers that do not answer", AnomalyKind.HostScan, Scope.Service, "hosts", [8, 3, 5],
        new(2, "peers that do not answer, slowly", AnomalyKind.HostScan, Scope.Service, "hosts", [25, 5, 10]));

    public static Measure MailPeers { get; } = new(
        3, "new mail servers", AnomalyKind.Spam, Scope.Service, "hosts", [4, 4, 4],
        new(4, "new mail servers, slowly", AnomalyKind.Spam, Scope.Service, "hosts", [8, 8, 8]));

    public static Measure Ports { get; } = new(
        5, "closed ports of one peer", AnomalyKind.PortScan, Scope.Peer, "ports", [12, 8, 8],
        new(6, "closed ports of one peer, slowly", AnomalyKind.PortScan, Scope.Peer, "ports", [24, 12, 12]));

    public static Measure Logins { get; } = new(
        7, "logins at one peer", AnomalyKind.PasswordGuessing, Scope.Peer | Scope.Service, "connections", [6, 6, 5],
        new(8, "logins at one peer, slowly", AnomalyKind.PasswordGuessing, Scope.Peer | Scope.Service, "connections",
            [30, 30, 20]));

    public static Measure Repeats { get; } =
        new(9, "connections to one peer", AnomalyKind.Flood, Scope.Peer | Scope.Service, "connections", [150, 150, 100]);

    public static Measure FailedRepeats { get; } =
        new(10, "failed connections to one peer", AnomalyKind.Flood, Scope.Peer | Scope.Service, "connections", [20, 20, 10]);

    // That everybody at home turns to one new server outside is an update or a meeting.
    public static Measure Callers { get; } =
        new(11, "new callers", AnomalyKind.Flood, Scope.Responder | Scope.Service, "sources", [Uncounted, 50, 50]);

    public static Measure FailedCalls { get; } =
        new(12, "failed connections received", AnomalyKind.Flood, Scope.Responder | Scope.Protocol, "connections", [40, 40, 40]);

    public static Measure Packets { get; } =
        new(13, "unanswered packets received", AnomalyKind.Flood, Scope.Responder | Scope.Protocol, "packets", [500, 1000, 500]);

    public static Measure Upload { get; } = new(14, "upload", AnomalyKind.Upload, Scope.None, "bytes", [5e6f, 5e6f, 5e6f]);

    public static Measure DnsPayload { get; } = new(
        15, "data in DNS queries", AnomalyKind.DnsTunnel, Scope.Peer | Scope.Service, "bytes", [1000, 1000, 1000],
        new(16, "data in DNS queries, slowly", AnomalyKind.DnsTunnel, Scope.Peer | Scope.Service, "bytes", [4000, 4000, 4000]));

    public static Measure Failures { get; } = new(
        17, "failed connections made", AnomalyKind.Flood, Scope.Protocol, "connections", [100, 40, 12],
        new(18, "failed connections made, slowly", AnomalyKind.Flood, Scope.Protocol, "connections", [600, 200, 30]));

    public static Measure LoginsMade { get; } = new(
        20, "logins made", AnomalyKind.PasswordGuessing, Scope.Service, "connections", [30, 30, 40],
        new(21, "logins made, slowly", AnomalyKind.PasswordGuessing, Scope.Service, "connections", [90, 40, 100]));

    // A mail provider outside takes the logins of everybody at home.
    public static Measure LoginsReceived { get; } = new(
        22, "logins received", AnomalyKind.PasswordGuessing, Scope.Responder | Scope.Service, "connections", [Uncounted, 60, 30]);

    public static Measure Mails { get; } =
        new(23, "mail connections", AnomalyKind.Spam, Scope.Service, "connections", [20, 40, Uncounted]);

    // Floods that are answered, or whose records do not tell. Transfers look alike up to thousands of packets a second.
    public static Measure OneWayPackets { get; } = new(
        24, "one-sided packets received", AnomalyKind.Flood, Scope.Responder | Scope.Protocol, "packets", [3e5f, 6e5f, 1e5f]);

    /// <summary>In the order of their ids, which saved states hold.</summary>
    public static Measure[] All { get; } =
    [
        NewPeers, FailedPeers, FailedPeers.Slow!, MailPeers, MailPeers.Slow!, Ports, Ports.Slow!, Logins, Logins.Slow!,
        Repeats, FailedRepeats, Callers, FailedCalls, Packets, Upload, DnsPayload, DnsPayload.Slow!, Failures, Failures.Slow!,
        NewPeers.Slow!, LoginsMade, LoginsMade.Slow!, LoginsReceived, Mails, OneWayPackets,
    ];

    public byte Id { get; }

    public string Name { get; }

    public AnomalyKind Kind { get; }

    public Scope Scope { get; }

    public string Unit { get; }

    /// <summary>The same count over long frames, where it has one.</summary>
    public Measure? Slow { get; }

    /// <summary>The same count over short frames, where this is the slow one.</summary>
    public Measure? Fast { get; private set; }

    public bool IsOfResponder => (Scope & Scope.Responder) != 0;

    public bool IsPerPeer => (Scope & Scope.Peer) != 0;

    public float Floor(Direction direction) => _floors[(int)direction];

    public bool IsCounted(Direction direction) => Floor(direction) < Uncounted;

    /// <summary>A count below this says nothing about a host, and is not kept.</summary>
    public float Notable(Direction direction) => _floors[(int)direction] / 2;

    /// <summary>The part of a service that this measure tells apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Service Narrow(Service service) =>
        (Scope & Scope.Service) != 0 ? service : (Scope & Scope.Protocol) != 0 ? service with { Port = 0 } : default;
}
