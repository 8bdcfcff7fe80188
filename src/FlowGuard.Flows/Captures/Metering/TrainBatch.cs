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
        for (int from = 0; from < Frames.Count; from += _decoded.Length)
        {
            Span<KeyedPacket> packets = _decoded.AsSpan(0, Math.Min(_decoded.Length, Frames.Count - from));
            Decode(packets, from);
            Add(packets.Length, from);
        }
    }

    /// <summary>The place of the next frame in the train of a frame, or -1.</summary>
    public int NextInTrain(int frame) =>
        _trainOfFrame.AsSpan((frame + 1)..Frames.Count).IndexOf(_trainOfFrame[frame]) is >= 0 and var gap ? frame + 1 + gap : -1;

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

    // Compiled once and in full: waiting for tiered compilation took a third of the time for a gigabyte.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Decode(Span<KeyedPacket> packets, int from)
    {
        FrameBatch frames = Frames;
        for (int i = 0; i < packets.Length; i++)
        {
            if (!packets[i].TryDecodePlain(frames[from + i]))
                DecodeOther(i, from + i);
        }
    }

    // Apart from the loop, which then keeps its frame in registers.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private void DecodeOther(int i, int frame) => _decoded[i].Decode(Frames[frame], tunnels, out _wholeKeys[i]);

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

    // Returns the place of the first packet of another kind. Without those, the loop calls nothing and has registers to spare.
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
        int place = packet.Hash & (slots.Length - 1), number;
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
