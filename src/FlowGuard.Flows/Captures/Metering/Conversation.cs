using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Inspection;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>A flow table's entry: the counters of the record being built, and what is remembered between records.</summary>
internal struct Conversation
{
    private const TcpBits SynAck = TcpBits.Syn | TcpBits.Ack;
    private const FlowFields AlwaysKnown = FlowFields.Duration | FlowFields.Protocol
        | FlowFields.Packets | FlowFields.Bytes | FlowFields.ReplyPackets | FlowFields.ReplyBytes;

    public ConversationKey Key;

    /// <summary>The first packet's time; while the entry is dormant, when it joined the queue.</summary>
    public long Start;
    public long Last;

    /// <summary>The number of the next older entry in the same hash bucket.</summary>
    public long Older;

    /// <summary>Whether a newer entry has taken over the key.</summary>
    public bool Superseded;

    public Progress Names;

    private Pair<long> _packets, _bytes;
    private Pair<TcpBits> _flags, _earlierFlags;
    private byte _initiator;
    private bool _hasPackets, _initiatorSettled, _startedWithSynAck, _continued;

    /// <summary>
    /// Whether the entry holds no packets, and only remembers a conversation whose last record has been emitted.
    /// </summary>
    public readonly bool IsDormant => !_hasPackets;

    /// <summary>Whether this is a TCP connection in which both ends have spoken and neither has finished it.</summary>
    public readonly bool IsOpenTcp => (Seen(0) & Seen(1) & TcpBits.Ack) != 0 && !IsClosed;

    /// <summary>Whether a SYN would belong to another connection between the same ports, rather than repeat this one's.</summary>
    public readonly bool IsPastHandshake => IsOpenTcp || IsClosed;

    public readonly bool IsTwoWay => _packets[0] > 0 && _packets[1] > 0;

    private readonly bool IsClosed => ((Seen(0) | Seen(1)) & TcpBits.Rst) != 0 || (Seen(0) & Seen(1) & TcpBits.Fin) != 0;

    public static bool IsOpening(TcpBits flags) => (flags & SynAck) == TcpBits.Syn;

    public static Conversation Begin(in ConversationKey key, int sender, TcpBits flags, long time) => new()
    {
        Key = key,
        Start = time,
        Last = time,
        _initiator = (byte)sender,
        _startedWithSynAck = (flags & SynAck) == SynAck,
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Count(int sender, TcpBits flags, long time, long packets, long bytes)
    {
        _hasPackets = true;
        _packets[sender] += packets;
        _bytes[sender] += bytes;
        _flags[sender] |= flags;
        Cover(sender, flags, time, time);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Count(in PacketTrain train)
    {
        _hasPackets = true;
        _packets[0] += train.Packets[0];
        _packets[1] += train.Packets[1];
        _bytes[0] += train.Bytes[0];
        _bytes[1] += train.Bytes[1];
        _flags[0] |= train.Flags[0];
        _flags[1] |= train.Flags[1];
        Cover(train.FirstSender, train.FirstFlags, train.First, train.Last);
    }

    /// <summary>The entry for this conversation's next record, with no packets yet.</summary>
    public readonly Conversation Continue(long time)
    {
        var next = new Conversation { Key = Key, Start = time, Last = Last, _continued = true };
        next.Names = Names with { MacsSeen = 0 };
        (next._initiator, next._initiatorSettled) = (_initiator, true);
        (next._earlierFlags[0], next._earlierFlags[1]) = (Seen(0), Seen(1));
        return next;
    }

    /// <summary>Decides for good which end began the conversation, where no SYN has shown it.</summary>
    /// <param name="mayPredateCapture">Whether the first packet seen may well not be the conversation's first.</param>
    public void SettleInitiator(bool mayPredateCapture)
    {
        if (!_initiatorSettled && FirstSenderIsResponder(mayPredateCapture))
            _initiator ^= 1;
        _initiatorSettled = true;
    }

    public readonly Flow ToFlow()
    {
        int source = _initiator, destination = source ^ 1;
        bool icmp = IpProtocol.IsIcmp(Key.Protocol), tcp = Key.Protocol == IpProtocol.Tcp && Key.HasPorts;
        return new Flow
        {
            Start = Start,
            Duration = Last - Start,
            Protocol = Key.Protocol,
            Source = source == 0 ? Key.Lower : Key.Upper,
            Destination = source == 0 ? Key.Upper : Key.Lower,
            SourcePort = icmp ? (ushort)(Key.Port(source) >> 8) : Key.Port(source),
            DestinationPort = icmp ? (byte)Key.Port(source) : Key.Port(destination),
            Packets = _packets[source],
            Bytes = _bytes[source],
            TcpFlags = _flags[source],
            ReplyPackets = _packets[destination],
            ReplyBytes = _bytes[destination],
            ReplyTcpFlags = _flags[destination],
            Continued = _continued,
            Known = AlwaysKnown | (Key.HasPorts ? FlowFields.Ports : 0)
                | (tcp ? FlowFields.TcpFlags | FlowFields.ReplyTcpFlags : 0),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Cover(int firstSender, TcpBits firstFlags, long first, long last)
    {
        Start = Math.Min(Start, first);
        Last = Math.Max(Last, last);
        if (IsOpening(firstFlags) && !_initiatorSettled)
            (_initiator, _initiatorSettled) = ((byte)firstSender, true);
    }

    private readonly TcpBits Seen(int end) => _flags[end] | _earlierFlags[end];

    // Packets that nothing answers stay their sender's: they are what scans and reflection floods are made of.
    private readonly bool FirstSenderIsResponder(bool mayPredateCapture)
    {
        TcpBits sent = _flags[_initiator], received = _flags[_initiator ^ 1];
        if (_startedWithSynAck)
            return (received & (TcpBits.Ack | TcpBits.Rst)) == TcpBits.Ack
                || ((sent | received) & (TcpBits.Psh | TcpBits.Fin)) != 0;
        if (!IsTwoWay || (received & ~TcpBits.Ack) == TcpBits.Rst)
            return false;
        int from = Key.Port(_initiator), to = Key.Port(_initiator ^ 1);
        if (IpProtocol.IsIcmp(Key.Protocol))
            return IcmpPairs.IsReply(Key.Protocol, from >> 8);
        if (Key.Protocol == IpProtocol.Tcp)
            return from < to;
        const int FirstRegistered = 1024, FirstEphemeral = 32768;
        return (from < FirstRegistered && to >= FirstRegistered)
            || (mayPredateCapture && from < FirstEphemeral && to >= FirstEphemeral);
    }
}
