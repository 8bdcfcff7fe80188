using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Logs;

/// <summary>Puts right what exporters commonly get wrong, whichever log or message carries it.</summary>
internal static class FlowRepair
{
    // NetFlow's clock is 32 bits of milliseconds. A flow that straddles its wrap, or ends just before it starts, seems this long.
    private const long Wrap = (1L << 32) * EventTime.Millisecond;
    private const long WrapTolerance = EventTime.Hour;

    /// <summary>Whether a flow ends before it starts, or lasts about 2^32 ms.</summary>
    public static bool IsNeeded(long duration) => duration < 0 || Math.Abs(duration - Wrap) <= WrapTolerance;

    /// <summary>Repairs a flow for which that is needed. One whose clock wrapped keeps the end of it that is plausible.</summary>
    /// <param name="flow">The flow, whose duration may be negative.</param>
    /// <param name="trusted">A time known to be near the flow: when it was received, or else the end or start as logged.</param>
    public static void Times(ref Flow flow, long trusted)
    {
        long end = flow.Start + flow.Duration;
        bool wrapped = Math.Abs(Math.Abs(flow.Duration) - Wrap) <= WrapTolerance;
        flow.Duration = wrapped ? Math.Max(0, flow.Duration - (Math.Sign(flow.Duration) * Wrap)) : 0;
        if (wrapped && Math.Abs(end - trusted) < Math.Abs(flow.Start - trusted))
            flow.Start = Math.Clamp(end - flow.Duration, 0, EventTime.Latest);
    }

    public static void Report(long repaired, ReadContext context)
    {
        if (repaired > 0)
            context.Warn($"flows that ended before they started or lasted about 2^32 ms were repaired: {repaired:N0}");
    }

    /// <summary>Puts the ICMP type and code in the ports, from fields of their own or from NetFlow's type * 256 + code.</summary>
    public static void Icmp(ref Flow flow, long type, long code)
    {
        if (type != 0 || code != 0)
            (flow.SourcePort, flow.DestinationPort) = ((byte)type, (byte)code);
        else if (flow.SourcePort == 0 && flow.DestinationPort > byte.MaxValue)
            (flow.SourcePort, flow.DestinationPort) = ((byte)(flow.DestinationPort >> 8), (byte)flow.DestinationPort);
    }
}
