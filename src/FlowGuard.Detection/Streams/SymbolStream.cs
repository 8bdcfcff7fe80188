using System.Runtime.CompilerServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Detection.State.Legacy;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Streams;

/// <summary>The symbols of a conversation: one client's connections to one server on one service. Times are whole ms.</summary>
internal sealed class SymbolStream : IKeyed, IArchived
{
    /// <summary>How long a new conversation is kept after its last symbol, since its pause may be as long as an hour.</summary>
    public const long KeepNew = 70 * EventTime.Minute;

    // Connections within a quarter of the usual pause are one burst, between these bounds.
    private const long ShortestBurst = 2 * EventTime.Second, LongestBurst = 15 * EventTime.Second;

    // Implants add jitter to their sleep, commonly up to a third.
    private const double Jitter = 0.35;

    // Sizes are alike within these sixteenths of a doubling: a tenth for what is sent, a third for what comes back.
    private const int SentTolerance = 2, ReceivedTolerance = 6;

    // A gap is kept as this many steps for each doubling.
    private const float GapSteps = 8;

    public SymbolWindow Window;
    public StreamTotals Totals;
    public long LastSeen;

    /// <summary>When it was last tested, and the filter's estimate of when it changed; 0 for never.</summary>
    public long TestedAt, Onset;

    /// <summary>The highest score that it has had, as an amount of its measure.</summary>
    public float Peak;

    /// <summary>Whether the peer outside, or else the contact, is new.</summary>
    public bool IsNew;

    /// <summary>Whether its latest window fitted no law of the network.</summary>
    public bool IsDivergent;

    /// <summary>The place in this step of its latest connection, while a test is due; else -1.</summary>
    public int Due = -1;

    /// <summary>Whether it has had symbols in this step that are yet to be tested.</summary>
    public bool AwaitsTest;

    /// <summary>All that its connections have shown of their names.</summary>
    public NameFacts Facts;

    private Address _host, _peer;
    private PeerName? _name;
    private bool _isOfDomain;
    private Service _service, _class;
    private Direction _direction;
    private long _lastBurst, _pause;
    private int _lag;
    private RecentSizes _sizes;
    private Gaps _gaps;

    public SymbolStream()
    {
    }

    public SymbolStream(in Connection connection)
    {
        _host = connection.Flow.Source;
        _peer = connection.Flow.Destination;
        _service = connection.Service;
        _class = connection.Class;
        _direction = connection.Direction;
        _name = connection.Name;
        _isOfDomain = connection.Peer == _name?.DomainKey;
    }

    /// <summary>Goes on from a conversation of format 2 or 3, whose totals start now.</summary>
    public SymbolStream(Format3Stream saved)
    {
        _host = saved.Host;
        _peer = saved.Peer;
        _service = Service.FromCode(saved.Service);
        _class = Service.FromCode(saved.Class);
        _direction = (Direction)saved.Direction;
        _lastBurst = saved.LastBurst;
        _pause = saved.Pause;
        LastSeen = saved.LastSeen;
        Window = SymbolWindow.Of(saved.Window);
        saved.Sizes.CopyTo(_sizes);
    }

    public ulong Key => Fingerprint.Of(Fingerprint.Of(_host), PeerKey, _service.Code);

    public Address Host => _host;

    /// <summary>Its first address, where the peer is a domain.</summary>
    public Address Peer => _peer;

    public PeerName? Name => _name;

    public Service Service => _service;

    public Service Class => _class;

    public Direction Direction => _direction;

    /// <summary>The usual pause between its bursts of connections.</summary>
    public long Pause => _pause;

    /// <summary>When its latest symbol arrived, from which its silence counts.</summary>
    public long LastHeard => LastSeen + (_lag * EventTime.Second);

    /// <summary>Whether nearly all the bursts in its window came on the beat.</summary>
    public bool KeepsBeat
    {
        get
        {
            int steady = 0, irregular = 0;
            for (int i = Window.Added <= SymbolWindow.Capacity ? 2 : 0; i < Window.Length; i++)
            {
                steady += Window[i].Rhythm == Rhythm.Steady ? 1 : 0;
                irregular += Window[i].Rhythm == Rhythm.Irregular ? 1 : 0;
            }

            // Connections without any pause are cut into bursts of the shortest length, which is no beat.
            return steady > Math.Max(1, 4 * irregular) && _pause > (1 + Jitter) * ShortestBurst;
        }
    }

    private ulong PeerKey => _name is null ? Fingerprint.Of(_peer)
        : _isOfDomain ? _name.DomainKey
        : Fingerprint.Of(_name.DomainKey, Fingerprint.Of(_peer), 0);

    /// <summary>How long a conversation with a usual pause may be silent, and still be expected to go on.</summary>
    public static long LongestPause(long pause) => Math.Min(3 * pause, 6 * EventTime.Hour);

    /// <summary>The binary logarithm of the milliseconds before a symbol of the window.</summary>
    public float LogGapBefore(int index) => _gaps[Window.PlaceOf(index)] / GapSteps;

    /// <summary>When a symbol of the window came, within a twentieth of the time since.</summary>
    public long TimeOf(int index)
    {
        if (Window.Length - index >= Totals.Symbols && Totals.Symbols > 0)
            return Totals.Since;
        double milliseconds = 0;
        for (int later = index + 1; later < Window.Length; later++)
            milliseconds += Math.Pow(2, LogGapBefore(later)) - 1;
        return Math.Max(Totals.Since, LastSeen - ((long)milliseconds * EventTime.Millisecond));
    }

    /// <summary>Adds a connection to the window, and returns its symbol.</summary>
    public Symbol Add(in Connection connection, bool isAccompanied = false)
    {
        long time = WholeMilliseconds(connection.Flow.Start), gap = LastSeen == 0 ? 0 : Math.Max(0, time - LastSeen);
        bool isOvertaken = connection.Flow.IsLate && time < LastSeen;
        LastSeen = isOvertaken ? LastSeen : time;
        _lag = (int)Math.Max(0, connection.Lag - ((LastSeen - time) / EventTime.Second));
        Facts |= connection.Facts;

        // The minutes of a flow that was not cut by its exporter are all of one size, so theirs say nothing.
        Symbol symbol = connection.IsStart
            ? new Symbol(connection.Shape, RhythmOf(time, isOvertaken), IsOfRecentSize(connection.Flow))
            : new Symbol(connection.Shape, Rhythm.StillOpen, isFamiliar: false);
        Window.Add(symbol);
        _gaps[Window.PlaceOf(Window.Length - 1)] =
            (byte)Math.Min(byte.MaxValue, (GapSteps * MathF.Log2(1 + (gap / EventTime.Millisecond))) + 0.5f);
        Totals.Add(symbol, connection.Flow, time, isAccompanied);
        return symbol;
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _host);
        archive.Value(ref _peer);
        _service = _service.Pass(archive);
        _class = _class.Pass(archive);
        archive.Value(ref _direction);
        LastSeen = archive.PassTime(LastSeen, near: 0);
        _lastBurst = archive.PassTime(_lastBurst, near: LastSeen);
        _pause = archive.PassTime(_pause, near: 0);
        TestedAt = archive.PassTime(TestedAt, near: LastSeen);
        Onset = archive.PassTime(Onset, near: LastSeen);
        Totals.Transfer(archive, near: LastSeen);
        archive.Value(ref Peak);
        archive.Value(ref IsNew);
        archive.Value(ref IsDivergent);
        archive.Values<ushort>(_sizes);
        Window.Transfer(archive);
        archive.Values<byte>(_gaps[..Window.Length]);
        archive.Value(ref Facts);
        archive.Value(ref _isOfDomain);
        archive.Value(ref _lag);
        _name = PeerName.Pass(archive, _name);
    }

    private static long WholeMilliseconds(long time) => time - (time % EventTime.Millisecond);

    // The exponent and the first four bits of the mantissa.
    private static ushort Logarithm(long bytes) => (ushort)(BitConverter.SingleToUInt32Bits(bytes + 1) >> 19);

    private Rhythm RhythmOf(long time, bool isOvertaken)
    {
        long pause = time - _lastBurst, burst = Math.Clamp(_pause / 4, ShortestBurst, LongestBurst);

        // A late connection from before the last burst is no part of it, and leaves the beat as it is.
        if (isOvertaken && pause <= -burst)
            return Rhythm.Irregular;
        if (pause < burst)
            return Rhythm.Burst;
        bool isSteady = Math.Abs(pause - _pause) <= Jitter * _pause;
        _pause = _lastBurst == 0 ? 0 : isSteady ? _pause + WholeMilliseconds((pause - _pause) / 4) : pause;
        _lastBurst = time;
        return isSteady ? Rhythm.Steady : Rhythm.Irregular;
    }

    // A size that is not among the recent ones takes the place of the oldest.
    private bool IsOfRecentSize(in Flow flow)
    {
        if (!flow.Has(FlowFields.Bytes))
            return false;
        ushort sent = Logarithm(flow.Bytes), received = Logarithm(flow.ReplyBytes);
        Span<ushort> sizes = _sizes;
        int place = 0;
        while (place < sizes.Length
            && (Math.Abs(sizes[place] - sent) > SentTolerance || Math.Abs(sizes[place + 1] - received) > ReceivedTolerance))
            place += 2;
        for (int i = Math.Min(place, sizes.Length - 2) - 1; i >= 0; i--)
            sizes[i + 2] = sizes[i];
        sizes[0] = sent;
        sizes[1] = received;
        return place < sizes.Length;
    }

    // Bytes sent and received, for three connections.
    [InlineArray(6)]
    private struct RecentSizes
    {
        private ushort _first;
    }

    [InlineArray(SymbolWindow.Capacity)]
    private struct Gaps
    {
        private byte _first;
    }
}
