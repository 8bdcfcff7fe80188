using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>Remembers who has talked to whom, in Bloom filters of fixed size, and tells how familiar a connection is.</summary>
internal sealed class ContactMemory : IArchived
{
    // Each filter remembers for one to two of its generations.
    private const long ContactGeneration = 4 * EventTime.Day, PeerGeneration = 7 * EventTime.Day;
    private const long NewPeerGeneration = 12 * EventTime.Hour, TryGeneration = 15 * EventTime.Minute;

    // Longer than the pauses between a SYN's retries, which double up to about half a minute.
    private const long RetryGeneration = EventTime.Minute;

    // At first every peer and every contact is new, so none counts as new.
    private const long WarmUp = 15 * EventTime.Minute;

    // A host that has answered this many clients on a service is a server of it.
    private const int ClientsOfServer = 3;

    // Mixed into a key to make further facts about the same address.
    private const ulong SharedMark = 1, ClientMark = 2, OfferMark = 3, AcceptedMark = 4;

    // Contacts that were answered. Those opened from outside are kept apart, so that a flood cannot push out the rest.
    private readonly AgingBloomFilter _knownAtHome = new(wordsLog2: 20), _knownOutside = new(wordsLog2: 18);
    private readonly AgingBloomFilter _tried = new(wordsLog2: 17), _attempts = new(wordsLog2: 14);
    private readonly AgingBloomFilter _peers = new(wordsLog2: 19), _newPeers = new(wordsLog2: 17);
    private readonly AgingBloomFilter _roles = new(wordsLog2: 17);
    private long _age;

    /// <summary>Moves on to the baseline's age, and forgets what has not been seen for long.</summary>
    public void Advance(long age)
    {
        AgeEvery(RetryGeneration, _attempts);
        AgeEvery(TryGeneration, _tried);
        AgeEvery(NewPeerGeneration, _newPeers);
        AgeEvery(ContactGeneration, _knownAtHome, _knownOutside);
        AgeEvery(PeerGeneration, _peers, _roles);
        _age = age;

        void AgeEvery(long generation, params ReadOnlySpan<AgingBloomFilter> filters)
        {
            foreach (AgingBloomFilter filter in age / generation == _age / generation ? [] : filters)
                filter.Age();
        }
    }

    /// <summary>Sets the familiarity of a few connections, and remembers them.</summary>
    public void Recall(Span<Connection> batch)
    {
        Prefetch(batch);
        foreach (ref Connection connection in batch)
        {
            if (connection.Flow.Continued || IsRetry(connection))
                connection.Familiarity |= Familiarity.Continued;
            RecallContact(ref connection);
            if (connection.Direction == Direction.Outbound)
                RecallPeer(ref connection);
            else if (connection is { Direction: Direction.Inbound, Service.Protocol: IpProtocol.Udp })
                _tried.Add(Beside(connection.Source, connection.Destination));
            if (!connection.Has(Familiarity.TriedLately) && connection.Direction != Direction.Inbound)
                RecallRoles(ref connection);
        }
    }

    /// <summary>Makes a contact known from the next step on.</summary>
    public void Learn(in Connection connection) => KnownOf(connection).Add(connection.Contact);

    public void PrefetchKnown(in Connection connection) => KnownOf(connection).Prefetch(connection.Contact);

    /// <summary>What was called during learning is known, not new.</summary>
    public void AcceptNewPeers() => _newPeers.Clear();

    /// <summary>One peer is no longer new.</summary>
    public void AcceptPeer(Address peer) => _newPeers.Add(Beside(Fingerprint.Of(peer), AcceptedMark));

    public void Interrupt()
    {
        _tried.Clear();
        _attempts.Clear();
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        foreach (AgingBloomFilter filter in (AgingBloomFilter[])
            [_knownAtHome, _knownOutside, _tried, _attempts, _peers, _newPeers, _roles])
            archive.Part(filter.Save, filter.Load);
    }

    public void LoadFormat1Contacts(BinaryReader reader)
    {
        _knownAtHome.Load(reader);
        _knownOutside.Load(reader);
        _tried.Load(reader);
    }

    public void LoadFormat1Peers(BinaryReader reader, long age)
    {
        _age = age;
        _peers.Load(reader);
    }

    private AgingBloomFilter KnownOf(in Connection connection) =>
        connection.Direction == Direction.Inbound ? _knownOutside : _knownAtHome;

    private void Prefetch(ReadOnlySpan<Connection> batch)
    {
        foreach (ref readonly Connection connection in batch)
        {
            PrefetchKnown(connection);
            _tried.Prefetch(connection.Contact);
            if (connection.Direction != Direction.Outbound)
                continue;
            _roles.Prefetch(Fingerprint.Of(connection.Source, ClientMark, 0));
            _peers.Prefetch(connection.Destination);
            _newPeers.Prefetch(connection.Destination);
        }
    }

    // Some sensors log each retry of a SYN as a connection of its own.
    private bool IsRetry(in Connection connection) =>
        connection is { Outcome: Outcome.Unanswered, Flow: { Protocol: IpProtocol.Tcp, SourcePort: > 0, ReplyPackets: 0 } }
        && connection.Flow.TcpFlags == TcpBits.Syn
        && !_attempts.Add(Fingerprint.Of(connection.Contact, connection.Flow.SourcePort, 0))
        && _tried.Contains(connection.Contact);

    private void RecallContact(ref Connection connection)
    {
        if (!_tried.Add(connection.Contact))
            connection.Familiarity |= Familiarity.TriedLately;
        if (KnownOf(connection).Refresh(connection.Contact))
            connection.Familiarity |= Familiarity.KnownContact;
    }

    private void RecallPeer(ref Connection connection)
    {
        ulong peer = connection.Destination;

        // A peer that has just sent this host UDP was introduced to it, as in a call or file sharing, and is no discovery.
        bool isFirst = _peers.Add(peer) && _age >= WarmUp && !_tried.Contains(Beside(peer, connection.Source));
        if (isFirst)
            _newPeers.Add(peer);
        else if (!_newPeers.Contains(peer) || _newPeers.Contains(Beside(peer, AcceptedMark)))
            return;
        connection.Familiarity |= Familiarity.NewPeer;
        ulong caller = Beside(peer, connection.Source), shared = Beside(peer, SharedMark);
        if (!_newPeers.Add(caller))
            connection.Familiarity |= Familiarity.CalledBefore;
        else if (!isFirst)
            _newPeers.Add(shared);
        if (_newPeers.Contains(shared))
            connection.Familiarity |= Familiarity.SharedPeer;
    }

    private void RecallRoles(ref Connection connection)
    {
        if (connection.Direction == Direction.Outbound)
        {
            _roles.Add(Fingerprint.Of(connection.Source, ClientMark, 0));
        }
        else if (connection is { Outcome: Outcome.Answered, Service.Protocol: IpProtocol.Tcp })
        {
            _roles.Add(Fingerprint.Of(connection.Source, ClientMark, 0));

            // Each new client sets the next mark, and every client keeps the marks fresh.
            ulong offer = Fingerprint.Of(connection.Destination, OfferMark, connection.Service.Code);
            uint clients = 0;
            while (clients < ClientsOfServer && _roles.Refresh(Beside(offer, clients)))
                clients++;
            if (clients == ClientsOfServer || connection.Has(Familiarity.KnownContact))
                return;
            _roles.Add(Beside(offer, clients));
            if (_age >= WarmUp && connection.IsStart && _roles.Contains(Fingerprint.Of(connection.Destination, ClientMark, 0)))
                connection.Familiarity |= Familiarity.NewWayIn;
        }
    }

    // A key in the same cache line of a filter as the peer's own, since the filter places keys by their high bits.
    private static ulong Beside(ulong peer, ulong detail) => peer ^ (Fingerprint.Of(peer, detail, 0) >> 15);
}
