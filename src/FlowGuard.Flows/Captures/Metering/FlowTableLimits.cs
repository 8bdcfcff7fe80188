namespace FlowGuard.Flows.Captures.Metering;

/// <summary>When a flow table ends a flow. Times are in microseconds.</summary>
/// <param name="Idle">The silence that ends a conversation.</param>
/// <param name="OpenTcpIdle">The same for a TCP connection that was answered and has not closed.</param>
/// <param name="Active">The longest time that one record covers, and so the longest that a flow is held back.</param>
/// <param name="Capacity">The most conversations held at once; a power of two.</param>
internal sealed record FlowTableLimits(long Idle, long OpenTcpIdle, long Active, int Capacity)
{
    public static FlowTableLimits Default { get; } = new(30 * EventTime.Second, 10 * EventTime.Minute, EventTime.Minute, 1 << 18);
}
