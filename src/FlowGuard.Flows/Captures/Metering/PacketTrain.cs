using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>
/// The sums of some packets that follow each other closely in one conversation. Only the first can begin a connection, so a
/// flow table can take them all at once.
/// </summary>
internal struct PacketTrain
{
    public ShortKey Short;
    public long First, Last;
    public Pair<long> Bytes;
    public Pair<int> Packets;
    public int Hash;

    /// <summary>The place of the first packet in its batch.</summary>
    public ushort Frame;
    public Pair<TcpBits> Flags;
    public TcpBits FirstFlags;
    public byte FirstSender;

    /// <summary>Whether this only stands for a fragment or a bad frame, which is metered by itself.</summary>
    public bool IsSingleFrame;

    // Last, since only the first packet touches it.
    public ConversationKey Key;

    /// <summary>A bit for each end that sent some of the packets.</summary>
    public readonly int Senders => (Packets[0] > 0 ? 1 : 0) | (Packets[1] > 0 ? 2 : 0);

    /// <summary>Makes this an empty train that starts with a packet, but for its whole key and its hash.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Begin(in KeyedPacket packet, int frame)
    {
        (Short, First, Last) = (packet.Key, packet.Time, packet.Time);
        (Bytes, Packets, Flags) = (default, default, default);
        (Frame, FirstFlags, FirstSender, IsSingleFrame) = ((ushort)frame, packet.Flags, packet.Sender, false);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Count(int sender, TcpBits flags, long time, long bytes)
    {
        sender &= 1;
        Packets[sender]++;
        Bytes[sender] += bytes;
        Flags[sender] |= flags;
        Last = Math.Max(Last, time);
    }
}
