using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>A flow that came after its own step had closed is judged in a later one, and keeps its times.</summary>
internal static class LateFlows
{
    // No backlog is this old, so the exporter's clock is wrong.
    private const long LongestDelay = EventTime.Day;

    /// <summary>The flow as it is judged in the step that starts at a time.</summary>
    public static Flow InStep(in Flow flow, long start, long stepLength)
    {
        if (flow.Start >= start)
            return flow.Start - start < stepLength ? flow : flow with { Start = start };
        return start - flow.Start - LongestDelay > flow.Duration
            ? flow with { Start = start - Math.Clamp(flow.Duration, 0, LongestDelay), IsLate = true }
            : flow with { IsLate = true };
    }

    /// <summary>
    /// What a late flow adds to the traffic from a time on: the share of it that is not over by then, and at least its last
    /// span of a given length, at its true rate.
    /// </summary>
    public static Flow From(in Flow flow, long time, long leastLength)
    {
        long kept = Math.Min(flow.Duration, Math.Max(leastLength, flow.Duration - (time - flow.Start)));
        double share = kept < flow.Duration ? (double)kept / flow.Duration : 1;
        return flow with
        {
            Start = time,
            Duration = kept,
            Packets = Share(flow.Packets),
            Bytes = Share(flow.Bytes),
            ReplyPackets = Share(flow.ReplyPackets),
            ReplyBytes = Share(flow.ReplyBytes),
        };

        long Share(long total) => (long)Math.Ceiling(total * share);
    }
}
