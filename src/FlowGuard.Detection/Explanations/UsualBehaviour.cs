using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

internal enum HostRole
{
    /// <summary>A home address of which the baseline has no record.</summary>
    Unknown,
    Client,
    Server,

    /// <summary>Not in the home networks.</summary>
    External,
}

/// <summary>The most that a host was seen to reach on one measure, over a span that is 0 where it has no limit.</summary>
internal readonly record struct Peak(Behaviour Behaviour, double Amount, long Interval);

/// <summary>What the baseline knows of one host at one moment.</summary>
internal sealed record UsualBehaviour
{
    public required HostRole Role { get; init; }

    /// <summary>How much traffic the baseline has seen.</summary>
    public required long Observed { get; init; }

    /// <summary>Whether the baseline is of format 1, which kept only peaks, and has not caught up since.</summary>
    public bool HasOnlyPeaks { get; init; }

    public double MadePerHour { get; init; }

    public double ServedPerHour { get; init; }

    public IReadOnlyList<ServiceShare> Services { get; init; } = [];

    public IReadOnlyList<PeerShare> Peers { get; init; } = [];

    public IReadOnlyList<SteadyCall> SteadyCalls { get; init; } = [];

    /// <summary>The share of its connections in each hour of the day, in UTC; empty where it has none.</summary>
    public IReadOnlyList<double> Hours { get; init; } = [];

    /// <summary>The most remarkable first.</summary>
    public IReadOnlyList<Peak> Peaks { get; init; } = [];

    /// <summary>For a host outside: the home hosts that have it among their main peers.</summary>
    public IReadOnlyList<Address> PeerOf { get; init; } = [];

    /// <summary>The names that the traffic has lately given to its peers, and to the host itself if it is outside.</summary>
    public IReadOnlyDictionary<Address, string> Domains { get; init; } = new Dictionary<Address, string>();

    public Whereabouts? Whereabouts { get; init; }

    public static UsualBehaviour Of(Address address, bool isHome, ShardSet shards, BaselineClock clock, long stepLength)
    {
        HostBaseline baseline = shards.Of(address).Baseline;
        HomeHost? host = baseline.FindHost(Fingerprint.Of(address));
        var usual = new UsualBehaviour
        {
            Role = !isHome ? HostRole.External
                : host is null ? HostRole.Unknown
                : host.IsServer ? HostRole.Server : HostRole.Client,
            Observed = clock.Now * EventTime.Minute,
            HasOnlyPeaks = clock.IsCatchingUp
                && shards.All.All(shard => shard.Baseline.Hosts.All(each => each.FirstSeen >= clock.Now - clock.ContextAge)),
            Peaks =
            [
                .. from profile in baseline.Profiles
                   where profile.Behaviour.Host == address && profile.Most > 0
                   let measure = profile.Behaviour.Measure
                   where !measure.IsSlow && !measure.IsOfStreams
                   orderby profile.Most / measure.Notable(profile.Behaviour.Direction) descending
                   select new Peak(profile.Behaviour, profile.Most, measure.IntervalFor(stepLength)),
            ],
            PeerOf = isHome ? [] :
            [
                .. shards.All.SelectMany(shard => shard.Baseline.Hosts)
                    .Where(each => each.Usual.Summary?.HasPeer(address) == true).Select(each => each.Address).Order(),
            ],
        };
        if (host?.Usual.Summary is not { Connections: > 0 } summary)
            return usual;
        (double made, double served) = summary.PerHour(clock.Now);
        return usual with
        {
            MadePerHour = made,
            ServedPerHour = served,
            Services = [.. summary.Services],
            Peers = [.. summary.Peers],
            SteadyCalls = [.. summary.SteadyCalls(clock.Now).OrderBy(call => call.Pause)],
            Hours = Array.ConvertAll(summary.Hours.ToArray(), count => (double)count / summary.Connections),
        };
    }
}
