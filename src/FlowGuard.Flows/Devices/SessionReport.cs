namespace FlowGuard.Flows.Devices;

/// <summary>What a record is to the other records that a device makes of the same session.</summary>
internal enum ReportKind : byte
{
    /// <summary>It stands alone.</summary>
    Only,

    /// <summary>It begins a session, whatever came before between the same ports.</summary>
    Start,

    /// <summary>Its counters, if it has any, are of the time since the report before.</summary>
    Increment,

    /// <summary>The same, and the session is over.</summary>
    LastIncrement,

    /// <summary>Its counters are of the whole session so far.</summary>
    Total,

    /// <summary>The same, and the session is over.</summary>
    LastTotal,
}

/// <summary>How the other reports of a record's session are found.</summary>
internal enum SessionMatch : byte
{
    /// <summary>They have the same addresses, ports and id.</summary>
    Exact,

    /// <summary>There is no id, so they have the same addresses and ports, and times that fit.</summary>
    Ports,

    /// <summary>They have the same id, but may name the ends in either order. The first to come says who began.</summary>
    EitherWay,

    /// <summary>They have the same id, and may have nothing else.</summary>
    Id,

    /// <summary>This one has nothing but the id.</summary>
    IdOnly,
}

/// <summary>A record's place in its session.</summary>
/// <param name="Kind">What its counters cover.</param>
/// <param name="Session">Tells sessions between the same ports apart: the device's id for it, or its start.</param>
internal readonly record struct SessionReport(ReportKind Kind, ulong Session)
{
    public SessionMatch Match { get; init; }

    /// <summary>The meaning of IPFIX's firewallEvent (233), which Cisco's NSEL and Palo Alto's NetFlow use.</summary>
    public static ReportKind OfFirewallEvent(ulong firewallEvent, ref Flow flow)
    {
        const ulong Created = 1, Deleted = 2, Denied = 3, Updated = 5;
        if (firewallEvent == Denied)
            flow.Deny();

        // An ASA's teardown has both directions, and repeats its updates. Palo Alto's one-way records repeat nothing.
        return firewallEvent switch
        {
            Created or Updated => ReportKind.Increment,
            Deleted => flow.IsOneWay() ? ReportKind.LastIncrement : ReportKind.LastTotal,
            _ => ReportKind.Only,
        };
    }

    /// <summary>The kind of a record with IPFIX's total counters, by its flowEndReason (136) if it has one.</summary>
    public static ReportKind OfTotals(ulong? endReason)
    {
        const ulong ActiveTimeout = 2;
        return endReason is null or 0 or ActiveTimeout ? ReportKind.Total : ReportKind.LastTotal;
    }
}
