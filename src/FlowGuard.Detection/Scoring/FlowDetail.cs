using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>The exact detail of one anomaly while it is inspected: its peers, its services and a few of its flows.</summary>
internal sealed class FlowDetail : IArchived
{
    private const int DetailLimit = 128;
    private const int SampleLimit = 5;
    private const int Listed = 8;

    private readonly Dictionary<Address, Share> _peers = [];
    private readonly Dictionary<uint, Share> _services = [];
    private HyperLogLog? _manyPeers;
    private double _weight;

    public long Flows { get; private set; }

    public long Unanswered { get; private set; }

    public long Answered { get; private set; }

    public List<Flow> Samples { get; } = [];

    /// <summary>The peer that accounts for most of the behaviour, where one does.</summary>
    public Address? MainPeer =>
        _peers.Count > 0 && _peers.MaxBy(peer => peer.Value.Weight) is var top && IsMost(top.Value) ? top.Key : null;

    /// <summary>The service that accounts for most of the behaviour, where one does.</summary>
    public Service? MainService =>
        _services.Count > 0 && _services.MaxBy(service => service.Value.Weight) is var top && IsMost(top.Value)
            ? Service.FromCode(top.Key)
            : null;

    /// <summary>Such as "12 hosts", or "about 3,900 hosts" where there were too many to list.</summary>
    public string CountPeers(string noun, double scale)
    {
        double peers = _manyPeers is null ? _peers.Count : Math.Clamp(_manyPeers.Estimate, _peers.Count, Flows);

        // Where nearly every sampled flow has a peer of its own, so have those that the sampler passed over.
        scale = 2 * peers > Flows && peers > 1 ? scale : 1;
        return _manyPeers is null && scale == 1
            ? Words.Count(peers, noun)
            : $"about {Words.Count(double.Parse((scale * peers).ToString("G2")), noun)}";
    }

    public List<Address> TopPeers() =>
        [.. _peers.OrderByDescending(peer => peer.Value.Weight).Take(Listed).Select(peer => peer.Key)];

    public List<Tally> PeerTallies() => TopPeers().ConvertAll(peer => new Tally(peer.ToString(), _peers[peer].Flows));

    public List<Tally> ServiceTallies() =>
    [
        .. _services.OrderByDescending(service => service.Value.Weight).Take(Listed)
            .Select(service => new Tally(Service.FromCode(service.Key).ToString(), service.Value.Flows)),
    ];

    public void Add(in Connection connection, Address peer, double weight)
    {
        Flows++;
        Unanswered += connection.Outcome == Outcome.Unanswered ? 1 : 0;
        Answered += connection.Outcome == Outcome.Answered ? 1 : 0;
        _weight += weight;
        if (_manyPeers is null && _peers.Count >= DetailLimit)
        {
            _manyPeers = new HyperLogLog();
            foreach (Address listed in _peers.Keys)
                _manyPeers.Add(Fingerprint.Of(listed));
        }

        _manyPeers?.Add(Fingerprint.Of(peer));
        Count(_peers, peer, weight);
        Count(_services, connection.Service.Code, weight);

        // A flow that outweighs all before it is the one to show.
        if (Samples.Count == SampleLimit && 2 * weight > _weight)
            Samples.RemoveAt(0);
        if (Samples.Count < SampleLimit)
            Samples.Add(connection.Seen);
    }

    public void Transfer(Archive archive)
    {
        Flows = archive.Pass(Flows);
        Unanswered = archive.Pass(Unanswered);
        Answered = archive.Pass(Answered);
        archive.Value(ref _weight);
        archive.List(Samples, archive.Pass);
        Transfer(archive, _peers, archive.Pass);
        Transfer(archive, _services, archive.Pass);
        archive.Optional(ref _manyPeers);
    }

    private static void Transfer<TKey>(Archive archive, Dictionary<TKey, Share> shares, Func<TKey, TKey> passKey)
        where TKey : notnull =>
        archive.Items(
            shares,
            each => KeyValuePair.Create(
                passKey(each.Key),
                new Share { Flows = archive.Pass(each.Value?.Flows ?? 0), Weight = archive.Pass(each.Value?.Weight ?? 0) }),
            each => shares[each.Key] = each.Value);

    private bool IsMost(Share share) => share.Weight >= 0.6 * _weight;

    private void Count<TKey>(Dictionary<TKey, Share> shares, TKey key, double weight) where TKey : notnull
    {
        if (!shares.TryGetValue(key, out Share? share))
        {
            if (shares.Count >= DetailLimit && 10 * weight < _weight)
                return;
            shares[key] = share = new Share();
        }

        share.Flows++;
        share.Weight += weight;
    }

    private sealed class Share
    {
        public long Flows { get; set; }

        public double Weight { get; set; }
    }
}
