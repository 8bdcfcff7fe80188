namespace FlowGuard.Flows;

/// <summary>The fields of a <see cref="Flow"/> that a source may lack.</summary>
[Flags]
public enum FlowFields : ushort
{
    /// <summary>Only the start time and the addresses.</summary>
    None = 0,

    /// <summary><see cref="Flow.Duration"/>.</summary>
    Duration = 1,

    /// <summary><see cref="Flow.Protocol"/>.</summary>
    Protocol = 2,

    /// <summary>Both ports, or the ICMP type and code.</summary>
    Ports = 4,

    /// <summary><see cref="Flow.Packets"/>.</summary>
    Packets = 8,

    /// <summary><see cref="Flow.Bytes"/>.</summary>
    Bytes = 16,

    /// <summary><see cref="Flow.ReplyPackets"/>.</summary>
    ReplyPackets = 32,

    /// <summary><see cref="Flow.ReplyBytes"/>.</summary>
    ReplyBytes = 64,

    /// <summary><see cref="Flow.TcpFlags"/>.</summary>
    TcpFlags = 128,

    /// <summary><see cref="Flow.ReplyTcpFlags"/>.</summary>
    ReplyTcpFlags = 256,
}
