using System.Numerics;
using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Files;
using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>
/// Decodes a batch of frames and sums them into packet trains, in a table that fits a core's cache. That is most of the work
/// of metering, and needs nothing from other batches, so each core does its own.
/// </summary>
internal sealed class TrainBatch(TunnelMode tunnels, FlowTableLimits limits)
{
    // No timeout can pass within a train.
    private readonly ulong _longestTrain = (ulong)Math.Min(limits.Idle, limits.Active);

    // Packets are decoded a few at a time before they are looked up, so that a lookup does not wait for its key and hash.
    private readonly KeyedPacket[] _decoded = new KeyedPacket[64];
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
            Add(packets, from);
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
                DecodeOther(ref packets[i], from + i);
        }
    }

    // Apart from the loop, which then keeps its frame in registers.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private void DecodeOther(ref KeyedPacket packet, int frame) => packet.Decode(Frames[frame], tunnels);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(ReadOnlySpan<KeyedPacket> packets, int frame)
    {
        (ushort[] slots, PacketTrain[] trains) = (_slots, _trains);
        Span<ushort> trainOfPacket = _trainOfFrame.AsSpan(frame, packets.Length);
        for (int i = 0; i < packets.Length; i++, frame++)
        {
            ref readonly KeyedPacket packet = ref packets[i];
            if (packet.Result != Decoded.Ip || packet.IsFragment)
            {
                SetApart(packet.Result, frame);
                continue;
            }

            int place = packet.Hash & (slots.Length - 1), number;
            while ((number = slots[place]) != 0 && !trains[number - 1].Key.Matches(packet.Key))
                place = (place + 1) & (slots.Length - 1);
            if (number <= _closed || (ulong)(packet.Time - trains[number - 1].First) >= _longestTrain
                || Conversation.IsOpening(packet.Flags))
                slots[place] = (ushort)(number = Begin(packet, frame));
            trains[number - 1].Count(packet.Sender, packet.Flags, packet.Time, packet.Length);
            trainOfPacket[i] = (ushort)number;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Begin(in KeyedPacket packet, int frame)
    {
        ref PacketTrain train = ref _trains[_count];
        train = default;
        train.Key = packet.Key;
        train.Hash = packet.Hash;
        train.First = train.Last = packet.Time;
        train.Frame = (ushort)frame;
        train.FirstFlags = packet.Flags;
        train.FirstSender = packet.Sender;
        return ++_count;
    }

    private void SetApart(Decoded result, int frame)
    {
        if (result != Decoded.NotIp)
            _trains[_count++] = new PacketTrain { Frame = (ushort)frame, IsSingleFrame = true };
        if (result == Decoded.Ip)
            _closed = _count;
    }
}
