using System.Runtime.CompilerServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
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
/// An amount that is learned for each host: a count per interval, which is judged against what that host and those like it have
/// reached, or the library's score of a conversation. <see cref="Priors"/> has the assumed values.
/// </summary>
internal sealed class Measure
{
    public const int StepsPerInterval = 6, IntervalsPerSlowInterval = 15;

    private const Scope Pair = Scope.Peer | Scope.Service, Victim = Scope.Responder | Scope.Protocol;
    private const int Ids = 44;

    // Saved states hold the ids. Those that are missing here were in formats 1 to 3, and are never given out again.
    private static readonly Measure[] ById =
        [.. Enumerable.Range(0, Ids).Select(id => New(id, "", BehaviourChange, Scope.None, "", detector: ""))];

    public static readonly Measure
        NewPeers = Count(0, "new peers", HostScan, Scope.Service, "hosts"),
        NewPeersSlowly = Slowly(19, NewPeers),
        FailedPeers = Count(1, "peers that do not answer", HostScan, Scope.Service | Scope.Failures, "hosts"),
        FailedPeersSlowly = Slowly(2, FailedPeers),
        Recipients = Count(3, "new peers written to on a new service", HostScan, Scope.Service, "hosts"),
        RecipientsSlowly = Slowly(4, Recipients),
        Ports = Count(5, "closed ports of one peer", PortScan, Scope.Peer | Scope.Failures, "ports"),
        PortsSlowly = Slowly(6, Ports),
        Logins = Count(7, "small connections to one peer", PasswordGuessing, Pair, "connections"),
        LoginsSlowly = Slowly(8, Logins),
        LoginsMade = Count(20, "small connections made", PasswordGuessing, Scope.Service, "connections"),
        LoginsMadeSlowly = Slowly(21, LoginsMade),
        LoginsReceived =
            Count(22, "small connections received", PasswordGuessing, Scope.Responder | Scope.Service, "connections"),
        Repeats = Count(9, "connections to one peer", Flood, Pair, "connections"),
        RepeatsSlowly = Slowly(39, Repeats),
        FailedRepeats = Count(10, "failed connections to one peer", Flood, Pair | Scope.Failures, "connections"),
        Failures = Count(17, "failed connections made", Flood, Scope.Protocol | Scope.Failures, "connections"),
        FailuresSlowly = Slowly(18, Failures),
        Callers = Count(11, "new callers", Flood, Scope.Responder | Scope.Service, "sources"),
        FailedCalls = Count(12, "failed connections received", Flood, Victim | Scope.Failures, "connections"),
        Packets = Count(13, "unanswered packets received", Flood, Victim, "packets"),
        OneWayPackets = Count(24, "one-sided packets received", Flood, Victim, "packets"),
        Held = Count(29, "idle connections held open", HeldConnections, Pair, "connections"),
        Upload = Count(14, "upload", AnomalyKind.Upload, Scope.None, "bytes"),
        NewPeerUpload = Count(30, "upload to a new peer", AnomalyKind.Upload, Scope.Peer | Scope.Protocol | Scope.Slow, "bytes"),
        Oversized = Count(15, "data in oversized packets", Tunnel, Pair, "bytes"),
        OversizedSlowly = Slowly(16, Oversized),
        FailedDomains = Count(42, "domains that do not exist", CommandChannel, Scope.Slow, "domains"),
        NameData = Count(43, "data in names under a new domain", DnsTunnel, Scope.Slow, "bytes"),
        Unreachable =
            Define(38, "failures of known clients", Outage, Scope.Responder | Scope.Failures, "clients", DetectorNames.Outage),
        Conversation = Define(40, "score of a conversation", CommandChannel, Scope.Peer | Scope.Class, "", DetectorNames.Hmm),
        Divergence = Define(41, "divergence", BehaviourChange, Scope.Peer | Scope.Class, "", DetectorNames.Hoeffding);

    private ByDirection _notable;

    static Measure()
    {
        foreach (Measure measure in All)
        {
            measure.Prior = Priors.Of(measure);
            foreach (Direction direction in Enum.GetValues<Direction>())
                measure._notable[(int)direction] = measure.Prior.Amount(direction) * measure.Prior.NotableShare;
        }
    }

    public static Measure[] All => ById;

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

    public bool IsOfLookups => this == FailedDomains || this == NameData;

    /// <summary>Whether its amounts are the library's scores of conversations.</summary>
    public bool IsOfStreams => (Scope & Scope.Class) != 0;

    /// <summary>Whether only older formats have it.</summary>
    public bool IsRetired => Detector == "";

    /// <summary>Measures with the same value here are views of one thing, so their evidence does not add up.</summary>
    public AnomalyKind Evidence => Kind switch
    {
        Tunnel or DnsTunnel => AnomalyKind.Upload,
        BehaviourChange => CommandChannel,
        PortScan or Flood when IsOfFailures => HostScan,
        Flood => PasswordGuessing,
        _ => Kind,
    };

    /// <summary>The span that its amounts are counted over; 0 where it is no count.</summary>
    public long IntervalFor(long stepLength) =>
        IsCount ? StepsPerInterval * stepLength * (IsSlow ? IntervalsPerSlowInterval : 1) : 0;

    /// <summary>A score as an amount, which has the same tail as a count.</summary>
    public float AmountOf(float score) => MathF.Exp(Math.Min(score, 60) / Prior.Tail);

    public float ScoreOf(float amount) => Prior.Tail * MathF.Log(amount);

    /// <summary>An amount, with its unit where that is bytes.</summary>
    public string InWords(double amount) => Unit == "bytes" ? Words.Bytes(amount) : Words.Count(Math.Ceiling(amount));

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

    private static Measure Count(int id, string name, AnomalyKind kind, Scope scope, string unit)
    {
        Measure measure = Define(id, name, kind, scope, unit, DetectorNames.Host);
        measure.IsCount = true;
        measure.PeerMask = measure.IsPerPeer ? ulong.MaxValue : 0;
        measure.ServiceMask = measure.ServiceOf(new Connection { Service = new(byte.MaxValue, ushort.MaxValue) }).Code;
        return measure;
    }

    private static Measure Slowly(int id, Measure fast)
    {
        fast.Slow = Count(id, $"{fast.Name}, slowly", fast.Kind, fast.Scope | Scope.Slow, fast.Unit);
        fast.Slow.Base = fast;
        return fast.Slow;
    }

    private static Measure Define(int id, string name, AnomalyKind kind, Scope scope, string unit, string detector) =>
        ById[id] = New(id, name, kind, scope, unit, detector);

    private static Measure New(int id, string name, AnomalyKind kind, Scope scope, string unit, string detector)
    {
        var measure = new Measure { Id = (byte)id, Name = name, Kind = kind, Scope = scope, Unit = unit, Detector = detector };
        return measure.Base = measure;
    }

    [InlineArray(3)]
    private struct ByDirection
    {
        private float _first;
    }
}
