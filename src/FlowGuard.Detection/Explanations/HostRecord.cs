using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

/// <summary>An anomaly that was weighed, whether or not it raised an alert.</summary>
/// <param name="Finding">What it would be reported as.</param>
/// <param name="End">When it was last seen.</param>
/// <param name="PerDay">How often a day clean traffic here is this unusual.</param>
/// <param name="Verdict">What came of it.</param>
internal sealed record WeighedAnomaly(Finding Finding, long End, double PerDay, Verdict Verdict);

/// <summary>
/// One host's conversations and anomalies. When there are too many, the least telling conversations become groups.
/// </summary>
/// <param name="limit">The most conversations that are kept apart.</param>
internal sealed class HostRecord(int limit)
{
    private const int MostGroups = 32, MostAnomalies = 64;

    // A scan or a flood would otherwise push out everything else.
    private const int FailedContactsPerMinute = 4;

    private readonly Dictionary<(Address Peer, Service Service, bool AsServer), Conversation> _conversations = [];
    private readonly Dictionary<(Service Class, bool AsServer, Grouping Why), Conversation> _groups = [];
    private readonly List<WeighedAnomaly> _anomalies = [];
    private readonly HashSet<Address> _suspectPeers = [];
    private long _minute;
    private int _begun, _failed;

    private enum Grouping
    {
        Failed,
        Crowded,
        Remainder,
    }

    /// <summary>How much the host matters, against the others that are recorded.</summary>
    public double Priority { get; set; } = double.NegativeInfinity;

    /// <summary>When its priority was last confirmed.</summary>
    public long NoticedAt { get; set; }

    public IEnumerable<Conversation> Conversations => _conversations.Values.Concat(_groups.Values);

    public IReadOnlyList<WeighedAnomaly> Anomalies => _anomalies;

    /// <summary>Keeps the conversations with a peer apart for as long as there is room.</summary>
    public void Favour(Address peer)
    {
        if (_suspectPeers.Count < limit / 4)
            _suspectPeers.Add(peer);
    }

    public void Add(WeighedAnomaly anomaly)
    {
        _anomalies.Add(anomaly);
        if (_anomalies.Count > MostAnomalies)
            _anomalies.Remove(_anomalies.MinBy(each => each.Finding.Statistic)!);
    }

    public void Add(in ConnectionRecord record, bool asServer)
    {
        Address peer = asServer ? record.Source : record.Destination;
        if (!_conversations.TryGetValue((peer, record.Service, asServer), out Conversation? conversation))
            conversation = Begin(record, peer, asServer);
        conversation.Add(record);
    }

    private Conversation Begin(in ConnectionRecord record, Address peer, bool asServer)
    {
        if (record.Start / EventTime.Minute is var minute && minute != _minute)
            (_minute, _begun, _failed) = (minute, 0, 0);
        bool isFailedContact = record.Shape.IsUnanswered && (record.Familiarity & Familiarity.TriedLately) == 0;
        bool isGrouped = isFailedContact
            ? ++_failed > FailedContactsPerMinute
            : ++_begun > limit / 2 && !_suspectPeers.Contains(peer);
        Grouping why = isFailedContact ? Grouping.Failed : Grouping.Crowded;
        if (isGrouped && _groups.TryGetValue(GroupKey(record.Class, asServer, why), out Conversation? group))
            return group;
        var begun = new Conversation
        {
            AsServer = asServer,
            Peer = peer,
            Service = record.Service,
            Class = record.Class,
            Direction = record.Direction,
        };
        if (isGrouped)
            return GroupOf(begun, why);
        if (_conversations.Count >= limit)
            MakeRoom(record.Start);
        return _conversations[(peer, record.Service, asServer)] = begun;
    }

    private (Service, bool, Grouping) GroupKey(Service serviceClass, bool asServer, Grouping why) =>
        _groups.Count < MostGroups || _groups.ContainsKey((serviceClass, asServer, why))
            ? (serviceClass, asServer, why)
            : (default, asServer, why);

    private Conversation GroupOf(Conversation member, Grouping why)
    {
        (Service, bool, Grouping) key = GroupKey(member.Class, member.AsServer, why);
        return _groups.GetValueOrDefault(key) ?? (_groups[key] = member.Empty(isGroup: true, why == Grouping.Remainder));
    }

    private void MakeRoom(long now)
    {
        foreach (var (key, conversation) in _conversations.OrderBy(entry => Worth(entry.Value)).Take(limit / 2).ToList())
        {
            _conversations.Remove(key);
            GroupOf(conversation, Grouping.Remainder).Absorb(conversation);
        }

        // Long, recent and new conversations tell the most.
        double Worth(Conversation each) => _suspectPeers.Contains(each.Peer!.Value)
            ? double.MaxValue
            : each.Strip.Marks.Count * (each.IsNewPeer ? 4.0 : 1) / (1 + (Math.Abs(now - each.Last) / (10.0 * EventTime.Minute)));
    }
}
