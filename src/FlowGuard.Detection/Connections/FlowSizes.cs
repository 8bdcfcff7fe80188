using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>What the sizes of an answered TCP connection say of its purpose.</summary>
internal static class FlowSizes
{
    // A key exchange or a certificate chain, and a few tries of a password, stay under this each way.
    private const int LargestLogin = 8192;

    // Login services commonly wait this long before they refuse a password.
    private const long RefusalDelay = 2 * EventTime.Second;

    // Ethernet, IP and TCP with timestamps, and the further options of a SYN.
    private const int Headers = 66, SynOptions = 8;

    /// <summary>Whether it is small enough for a failed login or, where bytes are not counted, as slow as one.</summary>
    public static bool IsLoginSized(this in Flow flow) => flow.Has(FlowFields.Bytes)
        ? flow.Bytes <= LargestLogin && flow.ReplyBytes <= LargestLogin
        : flow.Duration >= RefusalDelay || (!flow.Has(FlowFields.Duration) && flow.Has(FlowFields.Ports));

    /// <summary>Whether one side sent data, and the other only headers.</summary>
    public static bool IsOneWayTransfer(this in Flow flow) => flow is { Packets: > 0, ReplyPackets: > 0 }
        && Math.Min(Excess(flow.Bytes, flow.Packets), Excess(flow.ReplyBytes, flow.ReplyPackets)) <= SynOptions
        && Math.Max(Excess(flow.Bytes, flow.Packets), Excess(flow.ReplyBytes, flow.ReplyPackets)) > 4 * Headers;

    private static long Excess(long bytes, long packets) => bytes - (Headers * packets);
}
