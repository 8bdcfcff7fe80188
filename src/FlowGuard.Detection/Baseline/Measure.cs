using System.Runtime.CompilerServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;
using static FlowGuard.Detection.AnomalyKind;

namespace FlowGuard.Detection.Baseline;

/// <summary>What an amount is kept apart by, beside its host and direction.</summary>
[Flags]
internal enum Scope
{
    None = 0,
    Peer = 1,
    Protocol = 2,
    Service = 4,

    /// <summary>The host is the responder, not the initiator.</summary>
    Responder = 8,

    /// <summary>The service where it is a common one, and else the protocol's rare ports together.</summary>
    Class = 16,

    /// <summary>A count over a quarter of an hour, not a minute.</summary>
    Slow = 32,

    /// <summary>It counts only connections that were not answered.</summary>
    Failures = 64,
}

/// <summary>
/// An amount that is learned for each host, and judged against what that host and those like it have reached: a count per
/// interval, or how far a run of one family of harm has gone in a stream. <see cref="Priors"/> has the assumed values.
/// </summary>
internal sealed class Measure
{
    private const Scope Pair = Scope.Peer | Scope.Service, Conversation = Scope.Peer | Scope.Class;
    private const Scope Victim = Scope.Responder | Scope.Protocol;

    private static readonly List<Measure> Defined = [];

    // Saved states hold the ids, which are the places in this list. New measures go at its end.
    public static readonly Measure
        NewPeers = Count("new peers", HostScan, Scope.Service, "hosts"),
        FailedPeers = Count("peers that do not answer", HostScan, Scope.Service | Scope.Failures, "hosts"),
        FailedPeersSlowly = Slowly(FailedPeers),
        MailPeers = Count("new mail servers", Spam, Scope.Service, "hosts"),
        MailPeersSlowly = Slowly(MailPeers),
        Ports = Count("closed ports of one peer", PortScan, Scope.Peer | Scope.Failures, "ports"),
        PortsSlowly = Slowly(Ports),
        Logins = Count("logins at one peer", PasswordGuessing, Pair, "connections"),
        LoginsSlowly = Slowly(Logins),
        Repeats = Count("connections to one peer", Flood, Pair, "connections"),
        FailedRepeats = Count("failed connections to one peer", Flood, Pair | Scope.Failures, "connections"),
        Callers = Count("new callers", Flood, Scope.Responder | Scope.Service, "sources"),
        FailedCalls = Count("failed connections received", Flood, Victim | Scope.Failures, "connections"),
        Packets = Count("unanswered packets received", Flood, Victim, "packets"),
        Upload = Count("upload", AnomalyKind.Upload, Scope.None, "bytes"),
        DnsPayload = Count("data in DNS queries", DnsTunnel, Pair, "bytes"),
        DnsPayloadSlowly = Slowly(DnsPayload),
        Failures = Count("failed connections made", Flood, Scope.Protocol | Scope.Failures, "connections"),
        FailuresSlowly = Slowly(Failures),
        NewPeersSlowly = Slowly(NewPeers),
        LoginsMade = Count("logins made", PasswordGuessing, Scope.Service, "connections"),
        LoginsMadeSlowly = Slowly(LoginsMade),
        LoginsReceived = Count("logins received", PasswordGuessing, Scope.Responder | Scope.Service, "connections"),
        Mails = Count("mail connections", Spam, Scope.Service, "connections"),
        OneWayPackets = Count("one-sided packets received", Flood, Victim, "packets"),
        Calls = Run("like calls to a new peer", CommandChannel, Conversation, "calls"),
        Session = Run("thin session with a new peer", CommandChannel, Conversation, "minutes"),
        Attempts = Run("like connections to one peer", PasswordGuessing, Conversation, "connections"),
        Oversized = Run("data in oversized connections", Tunnel, Conversation, "bytes"),
        Held = Run("idle connections held open", HeldConnections, Conversation, "connections"),
        NewPeerUpload = Run("upload to a new peer", AnomalyKind.Upload, Conversation, "bytes"),
        NewWayIn = Run("connections by a new way into a desk", LateralMovement, Conversation, "connections"),
        NewAdministration = Run("administration of a desk that is new to it", LateralMovement, Pair, "connections"),
        Sweep = Run("new peers that do not answer, on any port", HostScan, Scope.Protocol | Scope.Failures, "hosts"),
        Beat = Define("steady calls to a new peer", Beacon, Conversation, "minutes", DetectorNames.Beacon),
        Divergence = Define("divergence of a conversation", BehaviourChange, Conversation, "", DetectorNames.Hoeffding),
        ClientDivergence = Define("divergence as a client", BehaviourChange, Scope.Protocol, "", DetectorNames.Hoeffding),
        ServerDivergence = Define("divergence as a server", BehaviourChange, Scope.Responder, "", DetectorNames.Hoeffding),
        Unreachable =
            Define("failures of known clients", Outage, Scope.Responder | Scope.Failures, "clients", DetectorNames.Outage),
        RepeatsSlowly = Slowly(Repeats);

    private ByDirection _notable;

    static Measure()
    {
        All = [.. Defined];
        foreach (Measure measure in All)
        {
            measure.Prior = Priors.Of(measure);
            foreach (Direction direction in Enum.GetValues<Direction>())
                measure._notable[(int)direction] = measure.Prior.Amount(direction) * measure.Prior.NotableShare;
        }
    }

    public static Measure[] All { get; }

    public required byte Id { get; init; }

    public required string Name { get; init; }

    public required AnomalyKind Kind { get; init; }

    public required Scope Scope { get; init; }

    public required string Unit { get; init; }

    /// <summary>The detector that it belongs to, as the settings name it.</summary>
    public required string Detector { get; init; }

    public Prior Prior { get; private set; } = null!;

    /// <summary>The same count over long intervals, where it has one.</summary>
    public Measure? Slow { get; private set; }

    /// <summary>The count over short intervals where this is the slow one, and else this measure.</summary>
    public Measure Base { get; private set; } = null!;

    /// <summary>Whether it is counted per interval.</summary>
    public bool IsCount { get; private set; }

    /// <summary>For a count: the bits of a peer's fingerprint and of a service's code that it tells apart.</summary>
    public ulong PeerMask { get; private set; }

    /// <inheritdoc cref="PeerMask"/>
    public uint ServiceMask { get; private set; }

    public bool IsSlow => (Scope & Scope.Slow) != 0;

    public bool IsOfResponder => (Scope & Scope.Responder) != 0;

    public bool IsPerPeer => (Scope & Scope.Peer) != 0;

    public bool IsOfFailures => (Scope & Scope.Failures) != 0;

    /// <summary>Whether it rests on symbols or new peers, which a baseline of format 1 has yet to learn.</summary>
    public bool IsOfStreams => !IsCount && this != Unreachable;

    /// <summary>Measures with the same value here are views of one thing, so their evidence does not add up.</summary>
    public AnomalyKind Evidence => Kind switch
    {
        Beacon => CommandChannel,
        DnsTunnel or Tunnel => AnomalyKind.Upload,
        PortScan or Spam or Flood when IsOfFailures || Kind == Spam => HostScan,
        Flood => PasswordGuessing,
        _ => Kind,
    };

    /// <summary>The span that its amounts are counted over; 0 where there is no limit.</summary>
    public long IntervalFor(long stepLength) => IsCount
        ? BehaviourCounter.StepsPerInterval * stepLength * (IsSlow ? BehaviourCounter.IntervalsPerSlowInterval : 1)
        : Family.Of(this) is { Horizon: < long.MaxValue and var horizon } ? horizon
        : 0;

    /// <summary>An amount, with its unit where that is bytes or time.</summary>
    public string InWords(double amount) => Unit switch
    {
        "bytes" => Words.Bytes(amount),
        "minutes" => Words.Span((long)(amount * EventTime.Minute)),
        _ => Words.Count(Math.Ceiling(amount)),
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsJudged(Direction direction) => Notable(direction) < float.PositiveInfinity;

    /// <summary>An amount below this says nothing about a host, and is not kept.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public float Notable(Direction direction) => _notable[(int)direction];

    /// <summary>The part of a connection's service that this measure tells apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Service ServiceOf(in Connection connection) =>
        (Scope & Scope.Service) != 0 ? connection.Service
        : (Scope & Scope.Class) != 0 ? connection.Class
        : (Scope & Scope.Protocol) != 0 ? connection.Service with { Port = 0 }
        : default;

    private static Measure Count(string name, AnomalyKind kind, Scope scope, string unit)
    {
        Measure measure = Define(name, kind, scope, unit, DetectorNames.Host);
        measure.IsCount = true;
        measure.PeerMask = measure.IsPerPeer ? ulong.MaxValue : 0;
        measure.ServiceMask = measure.ServiceOf(new Connection { Service = new(byte.MaxValue, ushort.MaxValue) }).Code;
        return measure;
    }

    private static Measure Slowly(Measure fast)
    {
        fast.Slow = Count($"{fast.Name}, slowly", fast.Kind, fast.Scope | Scope.Slow, fast.Unit);
        fast.Slow.Base = fast;
        return fast.Slow;
    }

    private static Measure Run(string name, AnomalyKind kind, Scope scope, string unit) =>
        Define(name, kind, scope, unit, DetectorNames.Hmm);

    private static Measure Define(string name, AnomalyKind kind, Scope scope, string unit, string detector)
    {
        var measure =
            new Measure { Id = (byte)Defined.Count, Name = name, Kind = kind, Scope = scope, Unit = unit, Detector = detector };
        Defined.Add(measure.Base = measure);
        return measure;
    }

    [InlineArray(3)]
    private struct ByDirection
    {
        private float _first;
    }
}
