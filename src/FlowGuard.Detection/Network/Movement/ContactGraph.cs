using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Statistics.MovingAnomaly;

namespace FlowGuard.Detection.Network.Movement;

/// <summary>
/// Which home host has been answered by which, and when last. Hosts keep their numbers until the graph is pruned.
/// </summary>
internal sealed class ContactGraph : IArchived
{
    public const int HostLimit = 1 << 17;
    public const int ContactLimit = 1 << 20;

    private readonly FingerprintIndex _hostIndex = new();
    private readonly FingerprintIndex _contactIndex = new();
    private List<Contact> _contacts = [];

    public List<Address> Hosts { get; private set; } = [];

    public int ContactCount => _contacts.Count;

    public bool IsFull => Hosts.Count >= HostLimit || _contacts.Count >= ContactLimit;

    /// <summary>The host's number, or -1 where there is no room for it.</summary>
    public int NumberOf(Address host)
    {
        ulong key = Fingerprint.Of(host);
        int number = Hosts.Count < HostLimit ? _hostIndex.FindOrAdd(key, Hosts.Count) : _hostIndex.Find(key);
        if (number == Hosts.Count)
            Hosts.Add(host);
        return number;
    }

    public void Add(Address source, Address destination, int now)
    {
        if (_contactIndex.Find(KeyOf(source, destination)) is >= 0 and var known)
        {
            CollectionsMarshal.AsSpan(_contacts)[known].Time = now;
        }
        else if (_contacts.Count < ContactLimit && NumberOf(source) is >= 0 and var from
            && NumberOf(destination) is >= 0 and var to)
        {
            _contactIndex.FindOrAdd(KeyOf(source, destination), _contacts.Count);
            _contacts.Add(new Contact(from, to, now));
        }
    }

    /// <summary>Whether the first host has been answered by the second since a time.</summary>
    public bool Links(Address source, Address destination, int since) =>
        _contactIndex.Find(KeyOf(source, destination)) is >= 0 and var known && _contacts[known].Time >= since;

    /// <summary>An intruder is likelier to have gone where its host has just been.</summary>
    public Edge[] Edges(int recently) =>
        [.. _contacts.Select(contact => new Edge(contact.From, contact.To, contact.Time >= recently ? 10 : 1))];

    /// <summary>Forgets the contacts not made since a time, and the hosts left without any. This renumbers the hosts.</summary>
    public void Prune(int since)
    {
        (List<Address> hosts, List<Contact> contacts) = (Hosts, _contacts);
        (Hosts, _contacts) = ([], []);
        _hostIndex.Clear();
        _contactIndex.Clear();
        foreach (Contact contact in contacts.Where(contact => contact.Time >= since))
            Add(hosts[contact.From], hosts[contact.To], contact.Time);
    }

    public void Transfer(Archive archive)
    {
        archive.Items(Hosts, archive.Pass, host => NumberOf(host));
        archive.Items(
            _contacts,
            contact => new Contact(archive.Pass7Bit(contact.From), archive.Pass7Bit(contact.To), archive.Pass7Bit(contact.Time)),
            contact => Add(Hosts[contact.From], Hosts[contact.To], contact.Time));
    }

    private static ulong KeyOf(Address source, Address destination) =>
        Fingerprint.Of(Fingerprint.Of(source), Fingerprint.Of(destination), 0);

    private record struct Contact(int From, int To, int Time);
}
