using System.Numerics;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>A connection's bytes each way, packet size and duration, rounded to a few steps of a logarithmic scale.</summary>
internal readonly record struct Shape(ushort Code)
{
    public const int Bits = 13, Count = 1 << Bits, Dimensions = 3;

    // Sizes double from one step to the next, starting here.
    private const int SmallestBytes = 32;

    // A tenfold duration weighs like a twofold size.
    private const float DurationWeight = 1;

    public int Sent => Code & 15;

    /// <summary>0 where the connection was not answered.</summary>
    public int Received => (Code >> 4) & 15;

    public int PacketSize => (Code >> 8) & 7;

    /// <summary>Under 0.3 s, 3 s or 30 s, or longer.</summary>
    public int Duration => Code >> 11;

    public bool IsUnanswered => Received == 0;

    public static Shape Of(in Flow flow, Outcome outcome)
    {
        int received = outcome == Outcome.Unanswered ? 0 : Math.Max(1, StepOf(flow.ReplyBytes));
        int packetSize = PacketStepOf(flow.Bytes, flow.Packets);
        int duration = Bit(flow.Duration >= 300 * EventTime.Millisecond) + Bit(flow.Duration >= 3 * EventTime.Second)
            + Bit(flow.Duration >= 30 * EventTime.Second);
        return new((ushort)(StepOf(flow.Bytes) | (received << 4) | (packetSize << 8) | (duration << 11)));
    }

    public static int StepOf(long bytes) => Math.Min(15, BitOperations.Log2((ulong)bytes / SmallestBytes));

    public static int PacketStepOf(long bytes, long packets) => packets <= 0 ? 0
        : Bit(bytes >= 48 * packets) + Bit(bytes >= 64 * packets) + Bit(bytes >= 96 * packets) + Bit(bytes >= 128 * packets)
            + Bit(bytes >= 192 * packets) + Bit(bytes >= 384 * packets) + Bit(bytes >= 768 * packets);

    /// <summary>The least size of a packet in a step of <see cref="PacketSize"/>; 0 beyond the last.</summary>
    public static ushort PacketSizeAt(int step) =>
        step < 8 ? ((ReadOnlySpan<ushort>)[0, 48, 64, 96, 128, 192, 384, 768])[step] : default;

    /// <summary>The bytes in the middle of a step of <see cref="Sent"/> or <see cref="Received"/>.</summary>
    public static float BytesAt(float step) => SmallestBytes * MathF.Pow(2, step + 0.5f);

    /// <summary>The shape that is nearest to a point of <see cref="Locate"/>.</summary>
    public static Shape At(ReadOnlySpan<float> point) =>
        new((ushort)(Round(point[0], 15) | (Math.Max(1, Round(point[1], 15)) << 4)
        | (Round(point[2] / DurationWeight, 3) << 11)));

    /// <summary>The point that k-means clusters. Packet sizes are left out, as sensors count headers differently.</summary>
    public void Locate(Span<float> point)
    {
        point[0] = Sent;
        point[1] = Received;
        point[2] = DurationWeight * Duration;
    }

    /// <summary>Such as "about 770 B out, 6.1 kB back, under 3 s".</summary>
    public override string ToString() => IsUnanswered
        ? "unanswered"
        : $"about {Words.Bytes(BytesAt(Sent))} out, {Words.Bytes(BytesAt(Received))} back, "
            + Duration switch { 0 => "under 0.3 s", 1 => "under 3 s", 2 => "under 30 s", _ => "30 s or longer" };

    private static int Round(float value, int most) => Math.Min(most, (int)(value + 0.5f));

    // Steps are counted, not searched for: the next flow's are a guess to the branch predictor.
    private static int Bit(bool value) => value ? 1 : 0;
}
