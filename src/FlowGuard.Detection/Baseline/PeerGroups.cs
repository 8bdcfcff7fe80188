using System.Runtime.InteropServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Baseline;

/// <summary>What all the hosts have done, as of the last survey. Shards read it side by side.</summary>
internal sealed class PeerGroups : IArchived
{
    private const int Limit = 1 << 16;

    // A protocol number that is reserved, for the group of all services together.
    private static readonly Service AnyService = new(byte.MaxValue, ushort.MaxValue);

    private readonly Dictionary<uint, PeerGroup> _groups = [];
    private int _homeHosts;

    /// <summary>The home hosts that have been active.</summary>
    public int HomeHosts => Math.Max(1, _homeHosts);

    /// <summary>The share of the network's hosts that the groups are of, where other engines have the rest.</summary>
    public double Coverage { get; set; } = 1;

    public void StartSurvey(int homeHosts)
    {
        _groups.Clear();
        _homeHosts = homeHosts;
    }

    public void Add(Profile profile, Role role)
    {
        Behaviour behaviour = profile.Behaviour;
        float top = Math.Max(profile.Top, profile.Unsettled);
        if (top == 0)
            return;
        var peaks = new Peaks
        {
            Host = Fingerprint.Of(behaviour.Host),
            Top = top,
            Second = profile.Unsettled > profile.Top ? profile.Top : profile.Second,
            Most = Math.Max(profile.Most, profile.Unsettled),
            Role = role,
        };
        if (_groups.Count < Limit || _groups.ContainsKey(behaviour.Group))
            GroupFor(behaviour.Group).Add(peaks);
        if (behaviour.Service != default)
            GroupFor((behaviour with { Service = AnyService }).Group).Add(peaks);
    }

    /// <summary>How many other hosts like this one are expected to have reached an amount.</summary>
    public double Hosts(Behaviour behaviour, Role role, float amount, float prior)
    {
        Prior assumed = behaviour.Measure.Prior;
        ulong host = Fingerprint.Of(behaviour.Host);
        double elsewhere = WeightOfOtherServices(behaviour);
        return (In(behaviour) + (elsewhere > 0 ? elsewhere * In(behaviour with { Service = AnyService }) : 0)) / Coverage;

        double In(Behaviour group) =>
            _groups.GetValueOrDefault(group.Group)?.Hosts(amount, host, role, prior, assumed.Tail, HomeHosts) ?? 0;
    }

    /// <inheritdoc cref="PeerGroup.Most"/>
    public float Most(Behaviour behaviour, Role role) =>
        _groups.GetValueOrDefault(behaviour.Group)?.Most(Fingerprint.Of(behaviour.Host), role) ?? 0;

    public void Transfer(Archive archive)
    {
        archive.Value(ref _homeHosts);
        uint[] keys = [.. _groups.Keys];
        for (int i = 0, count = archive.Pass(keys.Length); i < count; i++)
            GroupFor(archive.Pass(archive.IsLoading ? 0 : keys[i])).Transfer(archive);
    }

    // The Internet's scanners take one port after another, so what is routine on some ports is routine on all.
    private static double WeightOfOtherServices(Behaviour behaviour) =>
        behaviour.Service == default ? 0
        : behaviour.Direction == Direction.Inbound && behaviour.Measure.Base == Measure.FailedPeers ? 1
        : behaviour.Measure.Prior.OtherServices;

    private PeerGroup GroupFor(uint key) => CollectionsMarshal.GetValueRefOrAddDefault(_groups, key, out _) ??= new PeerGroup();
}
