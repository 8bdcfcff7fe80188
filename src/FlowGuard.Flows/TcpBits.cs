namespace FlowGuard.Flows;

/// <summary>The control bits of the TCP header.</summary>
[Flags]
public enum TcpBits : byte
{
    /// <summary>No bit is set.</summary>
    None = 0,

    /// <summary>No more data.</summary>
    Fin = 1,

    /// <summary>Opens a connection.</summary>
    Syn = 2,

    /// <summary>Refuses or aborts a connection.</summary>
    Rst = 4,

    /// <summary>Pushes data.</summary>
    Psh = 8,

    /// <summary>Acknowledges.</summary>
    Ack = 16,

    /// <summary>Urgent data.</summary>
    Urg = 32,

    /// <summary>Echoes congestion.</summary>
    Ece = 64,

    /// <summary>Congestion window reduced.</summary>
    Cwr = 128,
}
