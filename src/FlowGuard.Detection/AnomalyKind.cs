namespace FlowGuard.Detection;

/// <summary>What the evidence of a finding looks like. Saved states hold the numbers.</summary>
public enum AnomalyKind
{
    /// <summary>The mix or order of flow types changed.</summary>
    TrafficMix = 0,

    /// <summary>The network's volume rose.</summary>
    Surge = 1,

    /// <summary>The network's volume fell.</summary>
    Drop = 2,

    /// <summary>One host tried many hosts.</summary>
    HostScan = 3,

    /// <summary>One host tried many ports of another.</summary>
    PortScan = 4,

    /// <summary>A host was sent very many flows or packets.</summary>
    Flood = 5,

    /// <summary>One host connected again and again to a login service.</summary>
    PasswordGuessing = 6,

    /// <summary>One host contacted many mail servers.</summary>
    Spam = 7,

    /// <summary>A home host sent much data out.</summary>
    Upload = 8,

    /// <summary>A home host sent much data to a name server.</summary>
    DnsTunnel = 9,

    /// <summary>A home host began calling a new peer at a steady interval.</summary>
    Beacon = 10,

    /// <summary>Unusual activity moved from one home host to the next.</summary>
    LateralMovement = 11,

    /// <summary>No flows are arriving.</summary>
    FeedSilent = 12,
}
