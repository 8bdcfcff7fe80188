using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Streams;

/// <summary>Whose connections a stream has. Saved states hold the numbers.</summary>
internal enum StreamKind : byte
{
    /// <summary>One client's to one server on one service.</summary>
    Conversation = 0,

    /// <summary>All that a home host makes in one direction with one protocol.</summary>
    Client = 1,

    /// <summary>All that a home host is sent in one direction.</summary>
    Server = 2,
}

/// <summary>
/// The symbols of a conversation or a host, with the state of its Hoeffding test and its change detectors. Its times are whole
/// milliseconds.
/// </summary>
internal sealed class SymbolStream : IKeyed, IArchived
{
    // Connections within a quarter of the usual pause are one call, between these bounds.
    private const long ShortestCall = 2 * EventTime.Second, LongestCall = 15 * EventTime.Second;

    // Implants add jitter to their sleep, commonly up to a third.
    private const double Jitter = 0.35;

    // Sizes are alike within these sixteenths of a doubling: a tenth for what is sent, a third for what comes back.
    private const int SentTolerance = 2, ReceivedTolerance = 6;

    public SymbolWindow Window;

    /// <summary>The largest 2nD since the stream last fitted its laws, and since when it has not.</summary>
    public float Divergence;

    public long DivergentSince;
    public long FirstSeen, LastSeen;

    /// <summary>How long the conversations had lasted that this one took over from, as when a cloud service moves.</summary>
    public long Inherited;

    /// <summary>Whether its host has been told that it stopped.</summary>
    public bool IsNotedAsEnded;

    /// <summary>What held for any of its connections.</summary>
    public Familiarity Familiarity;

    private Vector128<float> _belief;
    private Address _host, _peer;
    private Service _service, _class;
    private Direction _direction;
    private StreamKind _kind;
    private long _lastCall, _pause;
    private RecentSizes _sizes;
    private Run[]? _runs;

    public SymbolStream()
    {
    }

    public SymbolStream(StreamKind kind, in Connection connection)
    {
        (_kind, _direction, FirstSeen) = (kind, connection.Direction, TimeOf(connection));
        _host = kind == StreamKind.Server ? connection.Flow.Destination : connection.Flow.Source;
        if (kind == StreamKind.Conversation)
            (_peer, _service, _class) = (connection.Flow.Destination, connection.Service, connection.Class);
        else if (kind == StreamKind.Client)
            _class = connection.Service with { Port = 0 };
    }

    public ulong Key => _kind switch
    {
        StreamKind.Client => ClientKey(Fingerprint.Of(_host), _class.Protocol, _direction),
        StreamKind.Server => ServerKey(Fingerprint.Of(_host), _direction),
        _ => Fingerprint.Of(Fingerprint.Of(_host), Fingerprint.Of(_peer), _service.Code),
    };

    /// <summary>
    /// The filter's law of the next normal state; zero before the first symbol. It is cut to the upper half of each number, which
    /// loses under 1% and is far smaller in a checkpoint.
    /// </summary>
    public Vector128<float> Belief
    {
        get => _belief;
        set => _belief = value & Vector128.Create(0xFFFF_0000).AsSingle();
    }

    public StreamKind Kind => _kind;

    public Address Host => _host;

    public Address Peer => _peer;

    public Service Service => _service;

    public Service Class => _class;

    public Direction Direction => _direction;

    /// <summary>The usual pause between calls.</summary>
    public long Pause => _pause;

    /// <summary>Whether nearly all the calls in its window came on the beat.</summary>
    public bool KeepsBeat
    {
        get
        {
            (int steady, int irregular) = (0, 0);
            for (int i = 0; i < Window.Length; i++)
            {
                steady += Window[i].Rhythm == Rhythm.Steady ? 1 : 0;
                irregular += Window[i].Rhythm == Rhythm.Irregular ? 1 : 0;
            }

            return steady > 4 * irregular;
        }
    }

    /// <summary>The start of the call before the latest.</summary>
    public long PreviousCall { get; private set; }

    /// <summary>The model of its service, once it has been looked up.</summary>
    public ServiceModel? Model { get; set; }

    /// <summary>
    /// In this step: the families whose runs grew, with a bit for each, the place of the latest connection, and the largest 2nD.
    /// </summary>
    public (int Families, int Connection, float Divergence) Grown;

    public bool HasRuns => _runs is not null;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong ClientKey(ulong host, byte protocol, Direction direction) =>
        Fingerprint.Of(host, 2u + protocol, (ulong)direction);

    public static ulong ServerKey(ulong host, Direction direction) => Fingerprint.Of(host, 1, (ulong)direction);

    public ref Run RunOf(Family family) => ref (_runs ??= new Run[Family.All.Length])[family.Index];

    public bool IsIn(Family family) => _runs is not null && _runs[family.Index].IsOpen;

    public Behaviour BehaviourIn(Measure measure) =>
        new(_host, measure.Id, _direction, (measure.Scope & Scope.Service) != 0 ? _service : _class);

    /// <summary>Adds a connection to the window, and returns its symbol.</summary>
    public Symbol Add(in Connection connection)
    {
        Familiarity |= connection.Familiarity;
        (LastSeen, IsNotedAsEnded) = (TimeOf(connection), false);
        bool isFamiliar = _kind == StreamKind.Conversation
            ? IsOfRecentSize(connection.Flow)
            : connection.Has(Familiarity.KnownContact | Familiarity.TriedLately);
        var symbol = new Symbol(connection.Shape, connection.IsStart ? RhythmOf(LastSeen) : Rhythm.StillOpen, isFamiliar);
        Window.Add(symbol);
        return symbol;
    }

    public void Transfer(Archive archive)
    {
        if (archive.Version < 3)
            archive.Pass(Key);
        archive.Value(ref _kind);
        archive.Value(ref _host);
        archive.Value(ref _peer);
        (_service, _class) = (_service.Pass(archive), _class.Pass(archive));
        archive.Value(ref _direction);
        archive.Value(ref Familiarity);
        FirstSeen = archive.PassTime(FirstSeen, near: 0);
        LastSeen = archive.PassTime(LastSeen, near: FirstSeen);
        archive.Value(ref Inherited);
        archive.Value(ref IsNotedAsEnded);
        _lastCall = archive.PassTime(_lastCall, near: LastSeen);
        _pause = archive.PassTime(_pause, near: 0);
        archive.Values<ushort>(_sizes);
        Window.Transfer(archive);
        Belief = Vector128.Create(Pass(Belief[0]), Pass(Belief[1]), Pass(Belief[2]), Pass(Belief[3]));
        archive.Value(ref Divergence);
        DivergentSince = archive.PassTime(DivergentSince, near: 0);
        foreach (Family family in archive.Pass(HasRuns) ? Family.All : [])
            RunOf(family).Transfer(archive);

        float Pass(float lane) => archive.Version < 3
            ? archive.Pass(lane)
            : BitConverter.Int32BitsToSingle(archive.Pass((ushort)(BitConverter.SingleToInt32Bits(lane) >> 16)) << 16);
    }

    private static long WholeMilliseconds(long time) => time - (time % EventTime.Millisecond);

    private static long TimeOf(in Connection connection) => WholeMilliseconds(connection.Flow.Start);

    // The exponent and the first four bits of the mantissa.
    private static ushort Logarithm(long bytes) => (ushort)(BitConverter.SingleToUInt32Bits(bytes + 1) >> 19);

    private Rhythm RhythmOf(long time)
    {
        long pause = time - _lastCall;
        if (pause < Math.Clamp(_pause / 4, ShortestCall, LongestCall))
            return Rhythm.Burst;
        bool isSteady = Math.Abs(pause - _pause) <= Jitter * _pause;
        _pause = _lastCall == 0 ? 0 : isSteady ? _pause + WholeMilliseconds((pause - _pause) / 4) : pause;
        (PreviousCall, _lastCall) = (_lastCall == 0 ? time : _lastCall, time);
        return isSteady ? Rhythm.Steady : Rhythm.Irregular;
    }

    // A size that is not among the recent ones takes the place of the oldest.
    private bool IsOfRecentSize(in Flow flow)
    {
        if (!flow.Has(FlowFields.Bytes))
            return false;
        (ushort sent, ushort received) = (Logarithm(flow.Bytes), Logarithm(flow.ReplyBytes));
        Span<ushort> sizes = _sizes;
        int place = 0;
        while (place < sizes.Length
            && (Math.Abs(sizes[place] - sent) > SentTolerance || Math.Abs(sizes[place + 1] - received) > ReceivedTolerance))
            place += 2;
        for (int i = Math.Min(place, sizes.Length - 2) - 1; i >= 0; i--)
            sizes[i + 2] = sizes[i];
        (sizes[0], sizes[1]) = (sent, received);
        return place < sizes.Length;
    }

    // Bytes sent and received, for three connections.
    [InlineArray(6)]
    private struct RecentSizes
    {
        private ushort _first;
    }
}
