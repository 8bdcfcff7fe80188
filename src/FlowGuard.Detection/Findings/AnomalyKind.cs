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

    /// <summary>A home host keeps calling a new peer, or keeps a thin session with it open.</summary>
    CommandChannel = 13,

    /// <summary>A service that carries little, such as ICMP, carried much.</summary>
    Tunnel = 14,

    /// <summary>One client held many nearly idle connections to a server open.</summary>
    HeldConnections = 15,

    /// <summary>A host or a conversation changed in a way that fits no other kind.</summary>
    BehaviourChange = 16,

    /// <summary>A server or the uplink stopped answering the clients that it knows.</summary>
    Outage = 17,

    /// <summary>A home host had traffic with an address or a name that is on a watchlist.</summary>
    Watchlist = 18,

    /// <summary>A workstation answered a session from outside.</summary>
    InboundSession = 19,

    /// <summary>A connection broke a rule of <see cref="DetectionOptions.Forbidden"/>.</summary>
    Forbidden = 20,
}
