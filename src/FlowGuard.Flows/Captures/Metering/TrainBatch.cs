using System.Numerics;
using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Files;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>
/// Decodes a batch of frames and sums them into packet trains, in a table that fits a core's cache. That is most of the work
/// of metering, and needs nothing from other batches, so each core does its own.
/// </summary>
internal sealed class TrainBatch(TunnelMode tunnels, FlowTableLimits limits)
{
    // Packets are decoded a few at a time before they are looked up, so that a lookup does not wait for its key and hash.
    private const int Group = 64;

    // No timeout can pass within a train.
    private readonly ulong _longestTrain = (ulong)Math.Min(limits.Idle, limits.Active);

    private readonly KeyedPacket[] _decoded = new KeyedPacket[Group];
    private readonly ConversationKey[] _wholeKeys = new ConversationKey[Group];
    private PacketTrain[] _trains = [];

    // Trains are numbered from 1 here: the latest with each key, by open addressing, and that of each frame.
    private ushort[] _slots = [], _trainOfFrame = [];
    private int _count;

    // A fragment may belong to any conversation, so the trains before it take no more packets.
    private int _closed;

    public FrameBatch Frames { get; } = new();

    /// <summary>In the order of their first packets.</summary>
    public ReadOnlySpan<PacketTrain> Trains => _trains.AsSpan(0, _count);

    public void Sum()
    {
        Reset();
        for (int from = 0; from < Frames.Count; from += Group)
        {
            ReadOnlySpan<FrameBatch.Entry> entries = Frames.Entries.Slice(from, Math.Min(Group, Frames.Count - from));
            Decode(entries);
            Add(entries.Length, from);
        }

        foreach (ref PacketTrain train in _trains.AsSpan(0, _count))
            train.Hash = train.Short.Hash();
    }

    /// <summary>The place of the next frame in the train of a frame, or -1.</summary>
    public int NextInTrain(int frame) =>
        _trainOfFrame.AsSpan((frame + 1)..Frames.Count).IndexOf(_trainOfFrame[frame]) is >= 0 and var gap ? frame + 1 + gap : -1;

    // Returns how many frames are plain before another comes. The loop calls nothing, and so has registers to spare. It is
    // compiled once and in full: waiting for tiered compilation took a third of the time for a gigabyte.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static int DecodePlain(ReadOnlySpan<FrameBatch.Entry> entries, ReadOnlySpan<byte> buffer, Span<KeyedPacket> packets)
    {
        ulong multiplier = SeededHash.Multiplier;
        packets = packets[..entries.Length];
        int i = 0;
        for (; i < entries.Length; i++)
        {
            ref KeyedPacket packet = ref packets[i];
            if (!packet.TryDecodePlain(entries[i].In(buffer)))
                break;
            packet.Place = packet.Key.Place(multiplier);
        }

        return i;
    }

    private void Reset()
    {
        _count = _closed = 0;
        if (_trains.Length < Frames.Count)
        {
            uint room = BitOperations.RoundUpToPowerOf2((uint)Frames.Count);
            (_trains, _trainOfFrame, _slots) = (new PacketTrain[room], new ushort[room], new ushort[2 * room]);
        }

        Array.Clear(_slots);
        Array.Clear(_trainOfFrame);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Decode(ReadOnlySpan<FrameBatch.Entry> entries)
    {
        for (int i = 0; (i += DecodePlain(entries[i..], Frames.Buffer, _decoded.AsSpan(i))) < entries.Length; i++)
        {
            _decoded[i].Decode(entries[i].In(Frames.Buffer), tunnels, out _wholeKeys[i]);
            _decoded[i].Place = _decoded[i].Key.Place(SeededHash.Multiplier);
        }
    }

    private void Add(int count, int firstFrame)
    {
        for (int i = AddV4(0, count, firstFrame); i < count; i = AddV4(i + 1, count, firstFrame))
        {
            PacketKind kind = _decoded[i].Kind;
            if (kind == PacketKind.V6)
                Add(_decoded[i], firstFrame + i, _wholeKeys[i]);
            else if (kind != PacketKind.NotIp)
                _trains[_count++] = new PacketTrain { Frame = (ushort)(firstFrame + i), IsSingleFrame = true };
            if (kind == PacketKind.Fragment)
                _closed = _count;
        }
    }

    // Returns the place of the first packet of another kind. Without those, this loop too calls nothing.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private int AddV4(int from, int count, int firstFrame)
    {
        ReadOnlySpan<KeyedPacket> packets = _decoded.AsSpan(0, count);
        for (; (uint)from < (uint)packets.Length && packets[from].Kind == PacketKind.V4; from++)
            Add(packets[from], firstFrame + from, in Unsafe.NullRef<ConversationKey>());
        return from;
    }

    // The whole key is null for IPv4.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(in KeyedPacket packet, int frame, in ConversationKey whole)
    {
        ushort[] slots = _slots;
        bool isV4 = Unsafe.IsNullRef(in whole);
        int place = packet.Place & (slots.Length - 1), number;
        ref PacketTrain train = ref Unsafe.NullRef<PacketTrain>();
        while ((number = slots[place]) != 0
            && !((train = ref _trains[number - 1]).Short.Matches(packet.Key) && (isV4 || train.Key.Matches(whole))))
            place = (place + 1) & (slots.Length - 1);
        if (number <= _closed || (ulong)(packet.Time - train.First) >= _longestTrain || Conversation.IsOpening(packet.Flags))
        {
            train = ref _trains[_count];
            train.Begin(packet, frame);
            if (isV4)
                train.Key.Expand(packet.Key);
            else
                train.Key = whole;
            slots[place] = (ushort)(number = ++_count);
        }

        train.Count(packet.Sender, packet.Flags, packet.Time, packet.Length);
        _trainOfFrame[frame] = (ushort)number;
    }
}
