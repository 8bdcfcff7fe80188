using System.Runtime.CompilerServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>What one shard has learned of its hosts. It judges their amounts, and learns from them.</summary>
internal sealed class HostBaseline(SharedBaseline shared) : IArchived
{
    public const int ProfileLimit = (1 << 20) / Shard.Count, HostLimit = (1 << 18) / Shard.Count;

    private const double HalfLifeMinutes = 14 * 24 * 60;
    private const int ForgetHostAfter = 30 * 24 * 60;

    // What the network is expected to have more often than this, in all its past or in a day, is not worth a record.
    private const double MostEpisodes = 60, MostPerDay = 400;

    private readonly KeyedList<Profile> _profiles = new();
    private readonly KeyedList<HomeHost> _hosts = new();

    public IReadOnlyList<Profile> Profiles => _profiles.All;

    public IReadOnlyList<HomeHost> Hosts => _hosts.All;

    public long Shed { get; private set; }

    /// <summary>The unusual amounts of the current step.</summary>
    public List<Observation> Observations { get; } = [];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public HomeHost? FindHost(ulong key) => _hosts.Find(key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchPlace(ulong host) => _hosts.PrefetchPlace(host);

    /// <summary>Null where there is no room.</summary>
    public HomeHost? Meet(ulong key, Address address) =>
        _hosts.Find(key) ?? (_hosts.Count < HostLimit ? _hosts.Add(new HomeHost(address, shared.Clock.Now)) : null);

    public Profile ProfileOf(Behaviour behaviour)
    {
        if (_profiles.Find(behaviour.Key) is { } known)
            return known;
        if (_profiles.Count >= ProfileLimit)
            MakeRoom();
        return _profiles.Add(new Profile(behaviour));
    }

    /// <summary>Scores an amount, and reports it if it is unusual.</summary>
    /// <param name="seen">The amount, without its score.</param>
    /// <param name="bonus">What the stream's symbols add to the score, as far as the amount is beyond what has been seen.</param>
    /// <param name="precedents">Further episodes of the host that reached as far.</param>
    public void Judge(in Observation seen, double bonus = 0, double precedents = 0)
    {
        (Behaviour behaviour, float amount) = (seen.Behaviour, seen.Amount);
        Measure measure = behaviour.Measure;
        Profile? profile = _profiles.Find(behaviour.Key);
        if (amount <= profile?.Second)
            return;

        // An attack is as likely on a quiet host as on a busy one, so a host's own episodes weigh more in a larger network.
        float prior = measure.Prior.Amount(behaviour.Direction) * (behaviour.Service.IsRarePorts ? measure.Prior.RarePorts : 1);
        double days = shared.Clock.Days(measure), most = Math.Max(MostEpisodes, MostPerDay * days);
        double episodes = Pareto.Power(prior / amount, measure.Prior.Tail)
            + (Math.Sqrt(shared.Peers.HomeHosts) * (precedents + (profile?.Episodes(amount, prior) ?? 0)));
        if (episodes > most)
            return;
        Role role = RoleOf(behaviour);
        episodes += shared.Peers.Hosts(behaviour, role, amount, prior);
        if (episodes > most)
            return;
        Observations.Add(seen with
        {
            Score = (float)((bonus * (bonus > 0 ? Math.Max(0, 1 - episodes) : 1)) - Math.Log(episodes / days)),
            OwnMost = profile?.Most ?? 0,
            PeersMost = shared.Peers.Most(behaviour, role),
            HasAlerted = profile?.HasAlerted ?? false,
        });
    }

    /// <summary>Takes the final amount of an interval or a run.</summary>
    public void Learn(Behaviour behaviour, float peak)
    {
        BaselineClock clock = shared.Clock;
        Profile profile = ProfileOf(behaviour);
        if (profile.IsWithheld(clock.Now))
            return;

        // Each conversation with a new peer is an episode, even beside another.
        Measure measure = behaviour.Measure;
        bool standsAlone = measure == Measure.Calls || measure == Measure.Session || measure == Measure.Beat;
        if (clock.IsLearning(measure) || peak <= profile.Top)
            profile.Learn(peak, clock.Now, standsAlone ? 0 : measure.IsCount ? clock.Episode : clock.Episode / 2);
        else
            profile.Defer(peak, clock.Now);
    }

    /// <summary>Learns nothing for a while of a behaviour that is part of an incident, nor the host's new windows.</summary>
    public void Withhold(Behaviour behaviour, int minutes)
    {
        BaselineClock clock = shared.Clock;
        ProfileOf(behaviour).Withhold(clock.Now + minutes);
        if (_hosts.Find(Fingerprint.Of(behaviour.Host)) is not { } host)
            return;
        host.WithheldUntil = clock.Now + minutes;
        host.ForgetSince(clock.Now - clock.Probation);
    }

    /// <summary>Lets peaks fade and settle, and forgets what has faded away.</summary>
    public void Age(int minutes)
    {
        (int now, int probation) = (shared.Clock.Now, shared.Clock.Probation);
        float fading = (float)Math.Pow(0.5, minutes / HalfLifeMinutes);
        foreach (Profile profile in _profiles.Span)
        {
            profile.Settle(now, probation, fading);
            profile.Running = 0;
        }

        foreach (HomeHost host in _hosts.Span)
            (host.Made, host.Served, host.Administered) = (host.Made * fading, host.Served * fading, host.Administered * fading);
        _profiles.RemoveAll(profile => SizeOf(profile) < 0.5 && !profile.IsWithheld(now));
        _hosts.RemoveAll(host => now - host.LastSeen > (_hosts.Count < HostLimit ? ForgetHostAfter : ForgetHostAfter / 30));
    }

    public void Survey()
    {
        foreach (Profile profile in _profiles.Span)
        {
            bool isServer =
                !profile.Behaviour.IsOfExternalHost && _hosts.Find(Fingerprint.Of(profile.Behaviour.Host)) is { IsServer: true };
            shared.Peers.Add(profile, isServer ? Role.Server : Role.Workstation);
        }
    }

    public void Adopt(Profile profile)
    {
        if (_profiles.Find(profile.Key) is null)
            _profiles.Add(profile);
    }

    public void Transfer(Archive archive)
    {
        _profiles.TransferByColumn(archive);
        _hosts.TransferByColumn(archive);
    }

    // The peak as a multiple of the least that is notable.
    private static float SizeOf(Profile profile) =>
        profile.Size() / profile.Behaviour.Measure.Notable(profile.Behaviour.Direction);

    private Role RoleOf(Behaviour behaviour) =>
        behaviour.IsOfExternalHost ? Role.External
            : _hosts.Find(Fingerprint.Of(behaviour.Host))?.RoleAt(shared.Clock.Now) ?? Role.Unknown;

    // The least remarkable quarter goes.
    private void MakeRoom()
    {
        float cut = _profiles.All.Select(SizeOf).Order().ElementAt(ProfileLimit / 4);
        int left = ProfileLimit / 4;
        Shed += _profiles.RemoveAll(profile => SizeOf(profile) <= cut && left-- > 0);
    }
}
