namespace FlowGuard.Flows.Captures.Protocols;

/// <summary>What came of decoding a frame. Every value after <see cref="NotIp"/> is a fault.</summary>
internal enum Decoded
{
    Ip,

    /// <summary>A sound frame of another kind, such as ARP.</summary>
    NotIp,

    /// <summary>The frame ends before the IP addresses.</summary>
    CutShort,
    Malformed,
    UnknownLink,
}
