using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// The home hosts' new conversations that have alerted. Each stays as new as it then was, for as long as it goes on or comes back,
/// since time alone does not make it harmless. It changes only between steps, so shards read it side by side.
/// </summary>
internal sealed class AlertedContacts : IArchived
{
    private const int Limit = 4096;
    private const long Remembered = 30 * EventTime.Day;

    private readonly KeyedList<AlertedContact> _contacts = new();
    private long _age;

    public AlertedContact? Find(ulong contact) => _contacts.Find(contact);

    public void Advance(long age)
    {
        if (age / EventTime.Day != _age / EventTime.Day)
            _contacts.RemoveAll(contact => age - contact.LastSeen > Remembered);
        _age = age;
    }

    /// <summary>Marks the connections of these conversations.</summary>
    public void Recall(Span<Connection> connections)
    {
        foreach (ref Connection connection in _contacts.Count > 0 ? connections : [])
        {
            if (_contacts.Find(connection.Contact) is not { } known)
                continue;
            known.LastSeen = _age;
            connection.Familiarity |= Familiarity.Alerted;
        }
    }

    public void Add(ulong contact, in Inputs inputs)
    {
        if (_contacts.Find(contact) is not null)
            return;
        if (_contacts.Count >= Limit && _contacts.All.MinBy(each => each.LastSeen) is { } stalest)
            Remove(stalest.Key);
        _contacts.Add(new AlertedContact
        {
            Key = contact,
            LastSeen = _age,
            NetworkNovelty = inputs.Get(Input.NetworkNovelty),
            OtherClients = inputs.Get(Input.OtherClients),
            IsServiceNewToHost = inputs.Get(Input.IsServiceNewToHost),
        });
    }

    public void Remove(ulong contact) => _contacts.RemoveAll(each => each.Key == contact);

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        _contacts.Transfer(archive);
    }
}

/// <summary>The context that a conversation had when it first alerted.</summary>
internal sealed class AlertedContact : IKeyed, IArchived
{
    public float NetworkNovelty, OtherClients, IsServiceNewToHost;

    /// <summary>An age of the baseline.</summary>
    public long LastSeen;

    public ulong Key { get; set; }

    public void Transfer(Archive archive)
    {
        Key = archive.Pass(Key);
        archive.Value(ref LastSeen);
        archive.Value(ref NetworkNovelty);
        archive.Value(ref OtherClients);
        archive.Value(ref IsServiceNewToHost);
    }
}
