using System.Runtime.CompilerServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>What is known of a connection's two ends from earlier traffic.</summary>
[Flags]
internal enum Familiarity : ushort
{
    None = 0,

    /// <summary>The server has answered this client on this service in the last days.</summary>
    KnownContact = 1,

    /// <summary>The client has tried this server and service in the last quarter of an hour or so.</summary>
    TriedLately = 2,

    /// <summary>The server is outside, and nobody at home had called it until some hours ago.</summary>
    NewPeer = 4,

    /// <summary>This client has called that new peer before.</summary>
    CalledBefore = 8,

    /// <summary>Another home host has called that new peer too.</summary>
    SharedPeer = 16,

    /// <summary>The two hosts have lately moved data between them, on any service.</summary>
    MovedData = 32,

    /// <summary>It is not the start of a connection: a later minute of a long one, or a SYN that is sent again.</summary>
    Continued = 64,

    /// <summary>It failed while its server or the uplink is down, so it says nothing about the client.</summary>
    DuringOutage = 128,

    /// <summary>It is larger than nearly all others on a service of small exchanges.</summary>
    Oversized = 256,

    /// <summary>It goes to an inside proxy, and so is a way out.</summary>
    ToProxy = 512,

    /// <summary>An inside proxy made it, most likely for a client.</summary>
    FromProxy = 1024,

    /// <summary>It is no connection, but the lookup of one more domain that does not exist.</summary>
    FailedLookup = 2048,

    /// <summary>It is no connection, but the lookup of one more of many names under a new domain.</summary>
    DataLookup = 4096,

    /// <summary>Its conversation was new and has alerted, and so stays new.</summary>
    Alerted = 8192,

    /// <summary>It is late, and began right after one of its client to another peer.</summary>
    HadCompany = 16384,

    /// <summary>It is late, and was open while the baseline was first learned, so nothing about it is new.</summary>
    FromLearning = 32768,
}

/// <summary>
/// A flow of at most a minute, with all that the tests need of it worked out once. It refers to the flow in its step's array,
/// as a copy would treble its size, so it is valid only during that step.
/// </summary>
internal struct Connection(Flow[] flows, int place)
{
    private Flow[] _flows = flows;
    private int _place = place;
    private bool _isReaddressed;

    /// <summary>The fingerprints of the initiator, of the responder, and of the initiator with the peer and the service.</summary>
    public ulong Source, Destination, Contact;

    /// <summary>
    /// The responder's fingerprint, or its registered domain's. A name that DNS has not confirmed counts only with the address.
    /// </summary>
    public ulong Peer;

    /// <summary>The name of a responder outside, where the traffic gave one.</summary>
    public PeerName? Name;

    public NameFacts Facts;

    /// <summary>Where it is late, the seconds from its start to that of the step in which it is judged; else 0.</summary>
    public int Lag;

    public Service Service;

    /// <summary>The service, or the class that it shares with other rare ones.</summary>
    public Service Class;

    public Familiarity Familiarity;
    public Shape Shape;

    /// <summary>Where it is oversized: the size under which nearly all packets of its service stay.</summary>
    public ushort UsualPacket;

    public Direction Direction;
    public Outcome Outcome;

    /// <summary>Whether the responder is a home host.</summary>
    public bool ToHome;

    /// <summary>Whether the responder is outside, and nobody at home has called it before.</summary>
    public bool IsFirstCall;

    /// <summary>Its addresses are the hosts' identities.</summary>
    public readonly ref readonly Flow Flow => ref _flows[_place];

    /// <summary>The flow with the addresses that it had.</summary>
    public readonly ref readonly Flow Seen => ref _flows[_isReaddressed ? _place - 1 : _place];

    public readonly bool IsStart => !Has(Familiarity.Continued);

    /// <summary>Whether it starts a contact that is neither known nor a second try.</summary>
    public readonly bool IsNewContact => !Has(Familiarity.Continued | Familiarity.KnownContact | Familiarity.TriedLately);

    /// <summary>Whether any of the given things is so.</summary>
    public readonly bool Has(Familiarity any) => (Familiarity & any) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PrefetchFlow()
    {
        ref Flow flow = ref _flows[_place];
        Cache.Prefetch(ref flow);
        Cache.Prefetch(ref Unsafe.AddByteOffset(ref flow, Cache.Line));
        Cache.Prefetch(ref Unsafe.AddByteOffset(ref flow, Unsafe.SizeOf<Flow>() - 1));
    }

    /// <summary>Makes this the connection of another flow, of which nothing is familiar yet and which has no class.</summary>
    public void Describe(Flow[] flows, int place, HomeNetworks home)
    {
        (_flows, _place) = (flows, place);
        ref readonly Flow flow = ref flows[place];
        (ulong source, ulong destination) = (Fingerprint.Of(flow.Source), Fingerprint.Of(flow.Destination));
        (Source, Destination, Contact) = (source, destination, Fingerprint.Of(source, destination, Service.Of(flow).Code));
        (Service, Class, Familiarity, IsFirstCall) = (Service.Of(flow), default, Familiarity.None, false);
        Peer = destination;
        Name = null;
        Facts = NameFacts.None;
        Lag = 0;
        _isReaddressed = false;
        bool toHome = ToHome = home.Contains(flow.Destination);
        Direction = !home.Contains(flow.Source) ? Direction.Inbound : toHome ? Direction.Internal : Direction.Outbound;
        Shape = Shape.Of(flow, Outcome = flow.Result());
    }

    /// <summary>Follows a change of the initiator or the peer.</summary>
    public void Rekey() => Contact = Fingerprint.Of(Source, Peer, Service.Code);

    /// <summary>Puts it down to hosts that are known under other addresses than its flow has.</summary>
    public void Readdress(Address source, Address destination, ConnectionBuffer buffer)
    {
        (_flows, _place) = buffer.Keep(Flow, Flow with { Source = source, Destination = destination });
        _isReaddressed = true;
        Source = Fingerprint.Of(source);
        Destination = Fingerprint.Of(destination);
        Peer = Name is null ? Destination : Peer;
        Rekey();
    }
}
