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

    /// <summary>Packets under a name that does not say whether they are the source's or those of both directions.</summary>
    BarePackets,

    /// <inheritdoc cref="BarePackets"/>
    BareBytes,

    /// <summary>NetFlow's "out" packets, which are replies or, from some exporters, the source's packets again.</summary>
    OutPackets,

    /// <inheritdoc cref="OutPackets"/>
    OutBytes,

    /// <summary>The source's bytes since its last record.</summary>
    DeltaBytes,

    /// <summary>The source's bytes since the flow began, which repeat those of its earlier records.</summary>
    BytesSoFar,
    TcpFlags,
    ReplyTcpFlags,

    /// <summary>TCP flags if they read as such; the name is used for other things too.</summary>
    Flags,
    SamplingRate,
    Continued,
    Denied,

    /// <summary>What a firewall did, in a word such as allow or drop.</summary>
    Action,
    Exporter,

    /// <summary>The zone of the record's times.</summary>
    Zone,

    /// <summary>The exporter's uptime in milliseconds when it sent the record.</summary>
    Uptime,
    NatSource,
    NatDestination,
    NatDestinationPort,
    Session,
    FirewallEvent,
    EndReason,
    BiflowDirection,

    /// <summary>The name by which the source called the destination. It may be a URL, or have a port.</summary>
    DestinationName,
    SourceMac,

    /// <summary>Text that may itself be a line of a log.</summary>
    Message,

    // The rest are words that only their format understands.
    State,
    History,
    Direction,
    Event,
    Dataset,
    Module,
    Id,
    Final,
    Type,
    Subtype,
    Service,
    Tuples,

    // Those of a NameEvent.
    Query,
    Result,
    Answers,
    Method,
    Host,
    Url,
    DhcpMessages,
}
