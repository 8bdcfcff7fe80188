using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using static FlowGuard.Detection.Collections.AgingBloomFilter;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// Remembers who has talked to whom, in Bloom filters of fixed size, and tells how familiar a connection is. The tests decide
/// which contacts become known and which peers are accepted.
/// </summary>
/// <param name="tries">Has seen each connection first, and is saved with this.</param>
internal sealed class ContactMemory(TryMemory tries) : IArchived
{
    /// <summary>At first every peer and every contact is new, so none counts as new.</summary>
    public const long WarmUp = 15 * EventTime.Minute;

    // Each filter remembers for one to two of its generations.
    private const long ContactGeneration = 4 * EventTime.Day, RoleGeneration = 7 * EventTime.Day;
    private const long NewPeerGeneration = 12 * EventTime.Hour;

    // The clients of a service are counted up to here.
    private const int MostClients = 6;

    // Mixed into a key to make further facts about the same address.
    private const ulong SharedMark = 1, ClientMark = 2, OfferMark = 3, AcceptedMark = 4;

    // Contacts that were answered. Those opened from outside are kept apart, so that a flood cannot push out the rest.
    private readonly AgingBloomFilter _knownAtHome = new(wordsLog2: 20), _knownOutside = new(wordsLog2: 18);
    private readonly AgingBloomFilter _newPeers = new(wordsLog2: 17), _roles = new(wordsLog2: 17);
    private long _age;

    /// <summary>Moves on to the baseline's age, and forgets what has not been seen for long.</summary>
    public void Advance(long age)
    {
        _newPeers.AgeEvery(NewPeerGeneration, _age, age);
        _knownAtHome.AgeEvery(ContactGeneration, _age, age);
        _knownOutside.AgeEvery(ContactGeneration, _age, age);
        _roles.AgeEvery(RoleGeneration, _age, age);
        _age = age;
    }

    /// <summary>Completes the familiarity of a step's connections, and remembers them.</summary>
    public void Recall(Span<Connection> connections)
    {
        for (int place = 0; place < connections.Length; place++)
        {
            if (place % Cache.Batch == 0)
                Prefetch(Cache.BatchAt(connections, place));
            ref Connection connection = ref connections[place];
            if (KnownOf(connection).Refresh(connection.Contact))
                connection.Familiarity |= Familiarity.KnownContact;
            if (connection.Direction == Direction.Outbound)
                RecallPeer(ref connection);
            if (!connection.Has(Familiarity.TriedLately))
                RecallRoles(connection);
        }
    }

    /// <summary>How many clients a connection's home server has answered on its service, up to a few.</summary>
    public int ClientsOf(in Connection connection)
    {
        ulong offer = OfferOf(connection);
        int clients = MostClients;
        while (clients > 0 && !_roles.Contains(Beside(offer, (ulong)clients - 1)))
            clients--;
        return clients;
    }

    /// <summary>Whether a home host makes connections of its own.</summary>
    public bool IsClient(ulong host) => _roles.Contains(Fingerprint.Of(host, ClientMark, 0));

    /// <summary>Makes a contact known from the next step on.</summary>
    public void Learn(in Connection connection) => KnownOf(connection).Add(connection.Contact);

    /// <summary>The same for the connections in some places.</summary>
    public void Learn(ReadOnlySpan<Connection> connections, ReadOnlySpan<int> places)
    {
        for (int from = 0; from < places.Length; from += Cache.Batch)
        {
            ReadOnlySpan<int> batch = Cache.BatchAt(places, from);
            foreach (int place in batch)
                PrefetchKnown(connections[place]);
            foreach (int place in batch)
                Learn(connections[place]);
        }
    }

    /// <summary>What was called during learning is known, not new.</summary>
    public void AcceptNewPeers() => _newPeers.Clear();

    /// <summary>One peer is no longer new.</summary>
    public void AcceptPeer(Address peer) => _newPeers.Add(Beside(Fingerprint.Of(peer), AcceptedMark));

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        tries.Age = _age;
        foreach (AgingBloomFilter filter in (AgingBloomFilter[])
            [_knownAtHome, _knownOutside, tries.Tried, tries.Attempts, tries.Peers, _newPeers, _roles])
            filter.Transfer(archive);
    }

    public void LoadFormat1Contacts(Archive archive)
    {
        _knownAtHome.Transfer(archive);
        _knownOutside.Transfer(archive);
        tries.Tried.Transfer(archive);
    }

    public void LoadFormat1Peers(Archive archive, long age)
    {
        tries.Age = _age = age;
        tries.Peers.Transfer(archive);
    }

    private static ulong OfferOf(in Connection connection) =>
        Fingerprint.Of(connection.Destination, OfferMark, connection.Service.Code);

    private AgingBloomFilter KnownOf(in Connection connection) =>
        connection.Direction == Direction.Inbound ? _knownOutside : _knownAtHome;

    private void PrefetchKnown(in Connection connection) => KnownOf(connection).Prefetch(connection.Contact);

    private void Prefetch(ReadOnlySpan<Connection> batch)
    {
        foreach (ref readonly Connection connection in batch)
        {
            PrefetchKnown(connection);
            if (connection.Direction != Direction.Outbound)
                continue;
            _roles.Prefetch(Fingerprint.Of(connection.Source, ClientMark, 0));
            _newPeers.PrefetchBeside(connection.Peer);
        }
    }

    private void RecallPeer(ref Connection connection)
    {
        ulong peer = connection.Peer;
        if (connection.IsFirstCall)
            _newPeers.Add(peer);
        else if (!_newPeers.Contains(peer) || _newPeers.Contains(Beside(peer, AcceptedMark)))
            return;
        connection.Familiarity |= Familiarity.NewPeer;
        ulong caller = Beside(peer, connection.Source), shared = Beside(peer, SharedMark);
        if (!_newPeers.Add(caller))
            connection.Familiarity |= Familiarity.CalledBefore;
        else if (!connection.IsFirstCall)
            _newPeers.Add(shared);
        if (_newPeers.Contains(shared))
            connection.Familiarity |= Familiarity.SharedPeer;
    }

    private void RecallRoles(in Connection connection)
    {
        bool isAnswered = connection.Outcome != Outcome.Unanswered;
        if (connection.Direction == Direction.Outbound
            || (isAnswered && connection is { Direction: Direction.Internal, Service.Protocol: IpProtocol.Tcp }))
            _roles.Add(Fingerprint.Of(connection.Source, ClientMark, 0));
        if (!connection.ToHome || !isAnswered)
            return;

        // Each new client sets the next mark, and every client keeps the last one fresh.
        int clients = ClientsOf(connection) + (connection.Has(Familiarity.KnownContact) ? 0 : 1);
        _roles.Add(Beside(OfferOf(connection), (ulong)Math.Clamp(clients, 1, MostClients) - 1));
    }
}
