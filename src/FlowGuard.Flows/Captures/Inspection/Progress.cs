namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>How far the search for a conversation's names has come. It is kept in its entry of the flow table.</summary>
internal struct Progress
{
    public const int BothEnds = 3;

    /// <summary>The TCP sequence number at which the next message starts, if <see cref="End"/> is known.</summary>
    public uint Sequence;

    /// <summary>That of its <see cref="PartialMessage"/>, or 0.</summary>
    public int Ticket;
    public Stage Stage;

    /// <summary>The end whose bytes are read, as a bit; 0 until that is known.</summary>
    public byte End;

    /// <summary>The packets that were looked at in vain.</summary>
    public byte Looks;

    /// <summary>A bit for each end whose MAC has been looked at in this record of the conversation.</summary>
    public byte MacsSeen;

    /// <summary>Whether packets from some ends, given as bits, may still tell something.</summary>
    public readonly bool Wants(int ends) => Stage != Stage.Done || (ends & ~MacsSeen) != 0;
}

/// <summary>What is looked for in a conversation's payloads.</summary>
internal enum Stage : byte
{
    Unseen,
    TcpRequest,
    TcpDns,
    UdpDns,
    Dhcp,
    Quic,
    Done,
}
