namespace FlowGuard.Flows.Captures.Metering;

/// <summary>The ICMP messages that are a request and its reply.</summary>
internal static class IcmpPairs
{
    private static ReadOnlySpan<byte> Version4 => [8, 0, 13, 14, 15, 16, 10, 9, 17, 18];

    private static ReadOnlySpan<byte> Version6 => [128, 129, 130, 131, 133, 134, 135, 136, 139, 140, 144, 145];

    /// <summary>The reply to a request or the request of a reply; -1 for any other type.</summary>
    public static int Counterpart(byte protocol, int type) =>
        Of(protocol).IndexOf((byte)type) is >= 0 and var index ? Of(protocol)[index ^ 1] : -1;

    public static bool IsReply(byte protocol, int type) => Of(protocol).IndexOf((byte)type) % 2 == 1;

    // Each request is followed by its reply.
    private static ReadOnlySpan<byte> Of(byte protocol) => protocol == IpProtocol.Icmp ? Version4 : Version6;
}
