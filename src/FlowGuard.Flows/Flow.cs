namespace FlowGuard.Flows;

/// <summary>
/// One flow record. A field that its source lacks is zero here and absent from <see cref="Known"/>. A record
/// with counters but no reply counters describes one direction only. Counters are as exported, not scaled.
/// </summary>
public record struct Flow : IComparable<Flow>
{
    /// <summary>The first packet's time, in microseconds since 1970 UTC.</summary>
    public long Start { get; set; }

    /// <summary>Microseconds from the first packet to the last.</summary>
    public long Duration { get; set; }

    /// <summary>The initiator, or the sender of a one-way record.</summary>
    public Address Source { get; set; }

    /// <summary>The responder, or the receiver of a one-way record.</summary>
    public Address Destination { get; set; }

    /// <summary>Packets from the source.</summary>
    public long Packets { get; set; }

    /// <summary>Bytes from the source.</summary>
    public long Bytes { get; set; }

    /// <summary>Packets from the destination.</summary>
    public long ReplyPackets { get; set; }

    /// <summary>Bytes from the destination.</summary>
    public long ReplyBytes { get; set; }

    /// <summary>N where one packet in N was sampled; 0 where the source did not say.</summary>
    public uint SamplingRate { get; set; }

    /// <summary>The source's port; for ICMP, the message type.</summary>
    public ushort SourcePort { get; set; }

    /// <summary>The destination's port; for ICMP, the message code.</summary>
    public ushort DestinationPort { get; set; }

    /// <summary>Which of the optional fields hold a value.</summary>
    public FlowFields Known { get; set; }

    /// <summary>A number that tells the reporting device from others; 0 where the source does not say.</summary>
    internal ushort Exporter { get; set; }

    /// <summary>The IP protocol number.</summary>
    public byte Protocol { get; set; }

    /// <summary>The TCP flags that the source sent, or those of both sides where the record does not tell them apart.</summary>
    public TcpBits TcpFlags { get; set; }

    /// <summary>The TCP flags that the destination sent.</summary>
    public TcpBits ReplyTcpFlags { get; set; }

    /// <summary>Whether this continues an earlier record of the same connection, cut by an active timeout.</summary>
    public bool Continued
    {
        readonly get => (Marks & FlowMarks.Continued) != 0;
        set => Marks = value ? Marks | FlowMarks.Continued : Marks & ~FlowMarks.Continued;
    }

    /// <summary>Whether a firewall refused the connection.</summary>
    internal bool Denied
    {
        readonly get => (Marks & FlowMarks.Denied) != 0;
        set => Marks = value ? Marks | FlowMarks.Denied : Marks & ~FlowMarks.Denied;
    }

    /// <summary>Whether pairing chose the initiator without good evidence.</summary>
    internal bool IsDirectionGuessed
    {
        readonly get => (Marks & FlowMarks.DirectionGuessed) != 0;
        set => Marks = value ? Marks | FlowMarks.DirectionGuessed : Marks & ~FlowMarks.DirectionGuessed;
    }

    /// <summary>
    /// Whether this is no flow, but a name on its way to the engine, as <see cref="FlowReader.ReadWithNames"/> gives them. Only its
    /// <see cref="Start"/> then means what it says.
    /// </summary>
    public readonly bool IsName => (Marks & FlowMarks.Name) != 0;

    /// <summary>Whether it is judged in a later step than that of its start.</summary>
    internal bool IsLate
    {
        readonly get => (Marks & FlowMarks.Late) != 0;
        set => Marks = value ? Marks | FlowMarks.Late : Marks & ~FlowMarks.Late;
    }

    /// <summary>The yes-or-no values above, in the one byte that keeps a flow to twelve words.</summary>
    internal FlowMarks Marks { get; set; }

    /// <summary>Whether all of the given fields hold a value.</summary>
    public readonly bool Has(FlowFields fields) => (Known & fields) == fields;

    /// <summary>A total order: by start time, then by every other field.</summary>
    public readonly int CompareTo(Flow other) => Compare(in this, in other);

    internal static int Compare(in Flow a, in Flow b)
    {
        if (a.Start != b.Start)
            return a.Start < b.Start ? -1 : 1;
        int order = a.Source.CompareTo(b.Source);
        if (order == 0)
            order = a.Destination.CompareTo(b.Destination);
        if (order == 0)
            order = a.SmallFields.CompareTo(b.SmallFields);
        return order != 0 ? order : a.Counters.CompareTo(b.Counters);
    }

    private readonly ulong SmallFields =>
        ((ulong)SourcePort << 48) | ((ulong)DestinationPort << 32) | ((ulong)Protocol << 24) |
        ((ulong)TcpFlags << 16) | ((ulong)ReplyTcpFlags << 8) | (ulong)Marks;

    private readonly (long, long, long, long, long, uint, uint) Counters =>
        (Duration, Packets, Bytes, ReplyPackets, ReplyBytes, SamplingRate, ((uint)Known << 16) | Exporter);

    /// <summary>Compares two flows in their total order.</summary>
    public static bool operator <(Flow left, Flow right) => Compare(left, right) < 0;

    /// <summary>Compares two flows in their total order.</summary>
    public static bool operator >(Flow left, Flow right) => Compare(left, right) > 0;

    /// <summary>Compares two flows in their total order.</summary>
    public static bool operator <=(Flow left, Flow right) => Compare(left, right) <= 0;

    /// <summary>Compares two flows in their total order.</summary>
    public static bool operator >=(Flow left, Flow right) => Compare(left, right) >= 0;
}
