namespace FlowGuard.Flows.Logs;

/// <summary>What a column of a log can mean. A record keeps these in a 64-bit set.</summary>
internal enum Field : byte
{
    /// <summary>The column only tells which format this is.</summary>
    Mark,
    Start,

    /// <summary>The date, where the start is only a time of day.</summary>
    Date,
    End,

    /// <summary>When a collector saw the record: the start of one that has no time of its own.</summary>
    Received,
    Duration,
    Protocol,
    Source,
    SourcePort,
    Destination,
    DestinationPort,
    IcmpType,
    IcmpCode,
    Packets,
    Bytes,
    ReplyPackets,
    ReplyBytes,

    /// <summary>Packets in both directions.</summary>
    TotalPackets,

    /// <summary>Bytes in both directions.</summary>
    TotalBytes,
    TcpFlags,
    ReplyTcpFlags,

    /// <summary>TCP flags if they read as such; the name is used for other things too.</summary>
    Flags,
    SamplingRate,
    Continued,

    // The rest are words that only their format understands.
    State,
    History,
    Direction,
    Event,
    Dataset,
    Id,
    Final,
}
