using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Identity;

/// <summary>A name as one record gave it. A hello or a request may have had none.</summary>
internal record struct NameClaim(PeerName? Name, NameSource Source) : IArchived
{
    public void Transfer(Archive archive) => this = new(PeerName.Pass(archive, Name), archive.Pass(Source));
}

/// <summary>
/// Remembers the names that the traffic has given, and names each connection: by its own hello or request, or else by the latest
/// name that its client had for the address, or else by anybody's lookup.
/// </summary>
internal sealed class NameMemory(DetectionOptions options) : IArchived
{
    public const int Limit = 2 * ((2 * ConnectionLimit) + PairLimit + AddressLimit);

    private const int ConnectionLimit = 1 << 16, PairLimit = 1 << 16, AddressLimit = 1 << 15;

    // A kind of record that has not come for this long is no longer in the input.
    private const long InSight = EventTime.Hour, Never = -InSight;

    private const long DomainGeneration = 7 * EventTime.Day, NewGeneration = 12 * EventTime.Hour;

    private const long ConnectionGeneration = 5 * EventTime.Minute;

    private readonly AgingTable<NameClaim> _ofConnections = new(ConnectionGeneration, ConnectionLimit);
    private readonly AgingTable<NameClaim> _ofLateConnections = new(EventTime.Day, ConnectionLimit);
    private readonly AgingTable<NameClaim> _ofPairs = new(2 * EventTime.Hour, PairLimit);
    private readonly AgingTable<NameClaim> _ofAddresses = new(EventTime.Day, AddressLimit);

    // The domains that exist, each with the addresses that were answered for it; and those of them that are new.
    private readonly AgingBloomFilter _domains = new(wordsLog2: 18), _newDomains = new(wordsLog2: 15);
    private long _age, _firstName = -1, _lastAnswer = Never, _lastHello = Never;

    public int Count => _ofConnections.Count + _ofLateConnections.Count + _ofPairs.Count + _ofAddresses.Count;

    public bool HasAny => _firstName >= 0;

    /// <summary>Keeps each hello and request for a day, for a connection that is logged when it ends.</summary>
    public bool KeepsConnections { get; set; }

    public void Advance(long age)
    {
        _ofLateConnections.Advance(age);
        _ofConnections.Advance(age);
        _ofPairs.Advance(age);
        _ofAddresses.Advance(age);
        _domains.AgeEvery(DomainGeneration, _age, age);
        _newDomains.AgeEvery(NewGeneration, _age, age);
        _age = age;
    }

    /// <summary>Whether a domain has lately been seen to exist.</summary>
    public bool Exists(PeerName name) => _domains.Contains(name.DomainKey);

    /// <inheritdoc cref="NameFacts.Familiar"/>
    public bool IsFamiliar(PeerName name) => Exists(name) && !_newDomains.Contains(name.DomainKey);

    public bool IsPopular(PeerName name) => options.Lists.PopularDomains.Count > 0 && options.IsPopular(name.Domain);

    /// <summary>The latest name that a client had for an address, or else anybody. To ask changes nothing.</summary>
    public PeerName? LatestName(Address client, Address peer) =>
        _ofPairs.Peek(Fingerprint.Of(Fingerprint.Of(client), Fingerprint.Of(peer), 0)).Name
        ?? _ofAddresses.Peek(Fingerprint.Of(peer)).Name;

    /// <summary>What was named during learning is known, not new.</summary>
    public void AcceptNewDomains() => _newDomains.Clear();

    public void Add(in NameRecord record, PeerName? name)
    {
        _firstName = HasAny ? _firstName : _age;
        bool exists = record.Source != NameSource.Lookup || record.Result == LookupResult.Found;
        if (name is not null && exists && _domains.Add(name.DomainKey) && _age >= ContactMemory.WarmUp)
            _newDomains.Add(name.DomainKey);
        if (record.Source == NameSource.Lookup)
            return;
        ulong peer = Fingerprint.Of(record.Peer), pair = Fingerprint.Of(Fingerprint.Of(record.Client), peer, 0);
        var claim = new NameClaim(name, record.Source);
        if (name is not null && record.Source != NameSource.Proxy)
            _ofPairs.Set(pair, claim);
        if (record.Source != NameSource.Answer)
        {
            ulong key = KeyOf(pair, record.Protocol, record.ClientPort, record.PeerPort);
            _ofConnections.Set(key, claim);
            if (KeepsConnections)
                _ofLateConnections.Set(key, claim);
            _lastHello = record.Source is NameSource.Tls or NameSource.Http ? _age : _lastHello;
        }
        else if (name is not null)
        {
            _ofAddresses.Set(peer, claim);
            _domains.Add(Fingerprint.Of(name.DomainKey, peer, 0));
            _lastAnswer = _age;
        }
    }

    /// <summary>What a connection's own hello or request said; the default where none was seen.</summary>
    public NameClaim ClaimOf(in Connection connection)
    {
        ref readonly Flow flow = ref connection.Flow;
        ulong pair = Fingerprint.Of(connection.Source, connection.Destination, 0);
        ulong key = KeyOf(pair, flow.Protocol, flow.SourcePort, flow.DestinationPort);
        if (!_ofConnections.TryFind(key, out NameClaim claim) && flow.IsLate && _ofLateConnections.TryFind(key, out claim))
            _ofConnections.Set(key, claim);
        return claim;
    }

    /// <summary>Gives an outbound connection its name, its facts and its peer.</summary>
    public void Name(ref Connection connection, NameClaim own)
    {
        ulong address = connection.Destination;
        PeerName? name = own.Name;
        if (name is null && (_ofPairs.TryFind(Fingerprint.Of(connection.Source, address, 0), out NameClaim earlier)
            || _ofAddresses.TryFind(address, out earlier)))
            name = earlier.Name;
        NameFacts facts = SightOf(connection);

        // What an old connection lacks may have been forgotten, or have come before the input began.
        if (connection.Lag * EventTime.Second > ConnectionGeneration)
            facts &= name is null ? NameFacts.None : NameFacts.SeesLookups;
        if (own.Source is NameSource.Tls or NameSource.Http && connection.Service.Protocol == IpProtocol.Tcp)
            facts |= NameFacts.SeesHellos | (own.Source == NameSource.Tls ? NameFacts.Tls : NameFacts.Http);
        if (name is null)
        {
            connection.Facts = facts;
            return;
        }

        // A proxy looks the name up itself.
        ulong claimed = Fingerprint.Of(name.DomainKey, address, 0);
        bool isConfirmed = own.Source == NameSource.Proxy || _domains.Refresh(claimed);
        connection.Name = name;
        connection.Peer = isConfirmed ? name.DomainKey : claimed;
        connection.Facts = (own.Source == NameSource.Proxy ? facts & ~NameFacts.SeesHellos : facts) | NameFacts.Named
            | (name.HasSubdomain ? NameFacts.Subdomain : name.SubdomainLength == 0 ? NameFacts.Bare : 0)
            | (isConfirmed ? NameFacts.Confirmed : 0)
            | (_domains.Refresh(name.DomainKey) && !_newDomains.Contains(name.DomainKey) ? NameFacts.Familiar : 0)
            | (IsPopular(name) ? NameFacts.Popular : 0)
            | (_firstName < ContactMemory.WarmUp || _age - _firstName >= EventTime.Day ? NameFacts.DomainsAreLearned : 0);
    }

    /// <summary>The next traffic may be of another input, which has yet to show what records it has.</summary>
    public void Interrupt()
    {
        _ofConnections.Clear();
        _ofLateConnections.Clear();
        _lastAnswer = _lastHello = Never;
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        archive.Value(ref _firstName);
        archive.Value(ref _lastAnswer);
        archive.Value(ref _lastHello);
        foreach (IArchived part in (IArchived[])[_ofConnections, _ofPairs, _ofAddresses, _domains, _newDomains])
            part.Transfer(archive);
    }

    public void TransferForLateFlows(Archive archive) => _ofLateConnections.Transfer(archive);

    private static ulong KeyOf(ulong pair, byte protocol, ushort clientPort, ushort peerPort) =>
        Fingerprint.Of(pair, ((ulong)clientPort << 16) | peerPort, protocol);

    // The lookup and the hello of a connection that was open already came before the input began.
    private NameFacts SightOf(in Connection connection)
    {
        ref readonly Flow flow = ref connection.Flow;
        bool isTcp = flow.Protocol == IpProtocol.Tcp;
        if (flow.Continued || (isTcp && flow.TcpFlags != TcpBits.None && (flow.TcpFlags & TcpBits.Syn) == 0))
            return NameFacts.None;
        bool hasData = isTcp && connection.Outcome != Outcome.Unanswered && flow.Packets is 0 or > FlowOutcome.Handshake;
        return (_age - _lastAnswer < InSight ? NameFacts.SeesLookups : 0)
            | (_age - _lastHello < InSight && hasData ? NameFacts.SeesHellos : 0);
    }
}
