namespace FlowGuard.Flows.Naming;

/// <summary>Where a name was seen. The numbers are saved.</summary>
internal enum NameSource : byte
{
    /// <summary>A DNS query and its result. The peer is the resolver.</summary>
    Lookup = 1,

    /// <summary>One address in a DNS answer, which is the peer, under the name at the head of its CNAME chain.</summary>
    Answer = 2,

    /// <summary>A TLS or QUIC hello. The name is empty where the whole hello was seen, and has none.</summary>
    Tls = 3,

    /// <summary>The Host of an HTTP request. The name is empty where that is an address, or is missing.</summary>
    Http = 4,

    /// <summary>The target of a CONNECT or of a request for an absolute URL. The peer is the proxy.</summary>
    Proxy = 5,

    /// <summary>A field of a flow's own record, as firewalls and exporters have.</summary>
    Log = 6,

    /// <summary>A DHCP lease of the client's address. The name is the one that the host gave, and may be empty.</summary>
    Lease = 7,

    /// <summary>The MAC that the client's packets came from, which may be a router's. It has no name.</summary>
    Mac = 8,
}

/// <summary>What became of a DNS query. The numbers are saved.</summary>
internal enum LookupResult : byte
{
    Unknown = 0,

    /// <summary>The name exists, with or without records of the type that was asked for.</summary>
    Found = 1,
    NoSuchName = 2,

    /// <summary>Any other error.</summary>
    Failed = 3,
}

/// <summary>
/// What the traffic says of a name or of a host's identity. Logs tell it apart from the connection, and at another time, so it is
/// a record of its own, and the engine joins the two. It travels as a <see cref="Flow"/> for which <see cref="Flow.IsName"/> is
/// set, and so is sorted, queued, saved and sharded with the flows. Whatever counts or prints flows must pass over it.
/// </summary>
internal readonly record struct NameRecord
{
    // A name follows its connection's start by a round trip or two, and should not miss that connection's step.
    private const long Lead = 2 * EventTime.Second;

    /// <summary>When it was seen, or when its connection began.</summary>
    public required long Time { get; init; }

    public required NameSource Source { get; init; }

    /// <summary>The host that asked, connected or holds the address.</summary>
    public required Address Client { get; init; }

    /// <summary>Depends on the <see cref="Source"/>.</summary>
    public Address Peer { get; init; }

    /// <summary>The 48 bits of a lease's or a packet's MAC, in the place of a peer.</summary>
    public ulong Mac { get => Peer.Low; init => Peer = new Address(0, value); }

    /// <summary>The protocol and ports of the connection or the query; 0 where they are not known.</summary>
    public byte Protocol { get; init; }

    /// <inheritdoc cref="Protocol"/>
    public ushort ClientPort { get; init; }

    /// <inheritdoc cref="Protocol"/>
    public ushort PeerPort { get; init; }

    public DomainName Name { get; init; }

    public LookupResult Result { get; init; }

    /// <summary>Whether it has a <see cref="Mac"/>, and no peer.</summary>
    public bool HasMac => Source is NameSource.Lease or NameSource.Mac;

    public static NameSource SourceOf(in Flow flow) => (NameSource)((int)flow.ReplyTcpFlags & 15);

    public static NameRecord Of(in Flow flow) => new()
    {
        Time = flow.Start + Lead,
        Source = SourceOf(flow),
        Result = (LookupResult)((int)flow.ReplyTcpFlags >> 4),
        Client = flow.Source,
        Peer = flow.Destination,
        Protocol = flow.Protocol,
        ClientPort = flow.SourcePort,
        PeerPort = flow.DestinationPort,
        Name = new DomainName((ulong)flow.Packets, (ulong)flow.Bytes, (ulong)flow.ReplyPackets, (ulong)flow.ReplyBytes,
            flow.SamplingRate, (byte)flow.TcpFlags),
    };

    /// <summary>The name that a flow's own record gives its destination.</summary>
    public static NameRecord Naming(in Flow flow, in DomainName name) => new()
    {
        Time = flow.Start,
        Source = NameSource.Log,
        Client = flow.Source,
        Peer = flow.Destination,
        Protocol = flow.Protocol,
        ClientPort = flow.SourcePort,
        PeerPort = flow.DestinationPort,
        Name = name,
    };

    /// <summary>The MAC that a flow's own record gives its source.</summary>
    public static NameRecord MacOf(in Flow flow, ulong mac) =>
        new() { Time = flow.Start, Source = NameSource.Mac, Client = flow.Source, Mac = mac };

    /// <summary>The form in which it travels. Its duration is 0, and it knows no field.</summary>
    public Flow ToFlow() => new()
    {
        Marks = FlowMarks.Name,
        Start = Math.Max(0, Time - Lead),
        ReplyTcpFlags = (TcpBits)((int)Source | ((int)Result << 4)),
        Source = Client,
        Destination = Peer,
        Protocol = Protocol,
        SourcePort = ClientPort,
        DestinationPort = PeerPort,
        Packets = (long)Name.A,
        Bytes = (long)Name.B,
        ReplyPackets = (long)Name.C,
        ReplyBytes = (long)Name.D,
        SamplingRate = Name.Hash,
        TcpFlags = (TcpBits)Name.Length,
    };
}
