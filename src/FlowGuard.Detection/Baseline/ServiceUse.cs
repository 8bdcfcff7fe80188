using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using static FlowGuard.Detection.Collections.AgingBloomFilter;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// How many contacts each service has here, and what a host has only lately begun to use. It changes
/// only between steps, so shards read it side by side.
/// </summary>
internal sealed class ServiceUse : IArchived
{
    private const int Limit = 1 << 16;

    // The filters remember for one to two of their generations, and the counts halve in each long one.
    private const long Generation = 7 * EventTime.Day, NewGeneration = 12 * EventTime.Hour;

    private readonly AgingBloomFilter _seen = new(wordsLog2: 18), _new = new(wordsLog2: 17);
    private readonly Dictionary<uint, float> _contacts = [];
    private long _age;

    /// <summary>Until this age of the baseline no service is new to a host, since every one would be.</summary>
    public long WarmUntil { get; set; } = ContactMemory.WarmUp;

    public void Advance(long age)
    {
        _seen.AgeEvery(Generation, _age, age);
        _new.AgeEvery(NewGeneration, _age, age);
        if (age / Generation != _age / Generation)
        {
            foreach ((uint key, float contacts) in _contacts.ToArray())
            {
                if ((_contacts[key] = contacts / 2) < 0.5f)
                    _contacts.Remove(key);
            }
        }

        _age = age;
    }

    public void Observe(ReadOnlySpan<Connection> connections)
    {
        for (int place = 0; place < connections.Length; place++)
        {
            if (place % Cache.Batch == 0)
                Prefetch(Cache.BatchAt(connections, place));
            ref readonly Connection connection = ref connections[place];
            if (connection.Has(Familiarity.TriedLately))
                continue;
            if (connection.Direction == Direction.Outbound && NetworkOf(connection.Flow.Destination) is var network
                && _seen.Add(network) && connection.IsFirstCall)
            {
                _new.Add(network);
                _new.Add(connection.Destination);
            }

            if (connection.Direction != Direction.Outbound && !connection.Has(Familiarity.KnownContact | Familiarity.FromLearning)
                && connection.Outcome != Outcome.Unanswered && _age >= ContactMemory.WarmUp)
                _new.Add(connection.Contact);
            if (connection.Outcome != Outcome.Unanswered && (connection.ToHome || connection.Direction == Direction.Outbound))
                Count(connection);
        }
    }

    /// <summary>What was used during learning is known, not new.</summary>
    public void AcceptNew() => _new.Clear();

    /// <summary>Whether a contact from outside, or between home hosts, was first answered in the last hours.</summary>
    public bool IsNewContact(ulong contact) => _new.Contains(contact);

    /// <summary>0 where somebody at home has long connected to a peer's /24, or /48; else 1, or 2 for its first peer.</summary>
    public int NoveltyOfNetwork(Address peer) => _new.Contains(Fingerprint.Of(peer)) ? 2 : _new.Contains(NetworkOf(peer)) ? 1 : 0;

    /// <summary>Whether the home end of a connection has not used its service until the last hours.</summary>
    public bool IsNewToHost(in Connection connection)
    {
        ulong use = UseOf(connection);
        return _new.Contains(use) || (_age >= WarmUntil && !_seen.Contains(use));
    }

    /// <summary>
    /// The share of the contacts in a connection's direction that have its service. Among few, none is very rare.
    /// </summary>
    public float ShareOf(in Connection connection)
    {
        float some = Math.Max(1, _contacts.GetValueOrDefault(KeyOf(connection.Direction, connection.Service)));
        return some / (Math.Max(some, _contacts.GetValueOrDefault(KeyOf(connection.Direction, AnyPort(connection)))) + 1);
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        WarmUntil = archive.Pass(WarmUntil);
        _seen.Transfer(archive);
        _new.Transfer(archive);
        uint[] keys = [.. _contacts.Keys.Order()];
        archive.Table(archive.Pass(keys.Length), row =>
        {
            uint key = archive.Pass(archive.IsLoading ? 0 : keys[row]);
            _contacts[key] = archive.Pass(_contacts.GetValueOrDefault(key));
        });
    }

    // Stands for all the services of a protocol together. A reserved protocol number keeps it apart from them.
    private static Service AnyPort(in Connection connection) =>
        new(byte.MaxValue, connection.Service.Protocol == IpProtocol.Tcp ? (ushort)1 : (ushort)0);

    private static uint KeyOf(Direction direction, Service service) => ((uint)direction << 24) | service.Code;

    private static ulong UseOf(in Connection connection) => Beside(
        connection.Direction == Direction.Inbound ? connection.Destination : connection.Source,
        KeyOf(connection.Direction, connection.Service));

    private static ulong NetworkOf(Address peer) =>
        Fingerprint.Of(peer.IsV4 ? peer.Low >> 8 : peer.High >> 16, 0, 1);

    private void Prefetch(ReadOnlySpan<Connection> batch)
    {
        foreach (ref readonly Connection connection in batch)
        {
            if (connection.Has(Familiarity.TriedLately))
                continue;
            _seen.Prefetch(UseOf(connection));
            if (connection.Direction == Direction.Outbound)
                _seen.Prefetch(NetworkOf(connection.Flow.Destination));
        }
    }

    private void Count(in Connection connection)
    {
        ulong use = UseOf(connection);
        bool isNewUse = _seen.Add(use);
        if (isNewUse && _age >= WarmUntil && !connection.Has(Familiarity.FromLearning))
            _new.Add(use);
        if (!isNewUse && connection.Has(Familiarity.KnownContact))
            return;
        Count(KeyOf(connection.Direction, AnyPort(connection)));
        Count(KeyOf(connection.Direction, connection.Service));
    }

    private void Count(uint key)
    {
        if (_contacts.Count < Limit || _contacts.ContainsKey(key))
            CollectionsMarshal.GetValueRefOrAddDefault(_contacts, key, out _)++;
    }
}
