using System.Runtime.CompilerServices;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>What one shard has learned of its hosts. It judges their amounts, and learns from them.</summary>
internal sealed class HostBaseline(SharedBaseline shared) : IArchived
{
    /// <summary>An engine has this many, each of the hosts whose addresses hash alike.</summary>
    public const int Shards = 8;

    public const int ProfileLimit = (1 << 20) / Shards, HostLimit = (1 << 18) / Shards;

    private const double HalfLifeMinutes = 14 * 24 * 60;
    private const int ForgetHostAfter = 30 * 24 * 60;

    // What the network is expected to have more often than this, in all its past or in a day, is not worth a record.
    private const double MostEpisodes = 60, MostPerDay = 400;

    private readonly KeyedList<Profile> _profiles = new();
    private readonly KeyedList<HomeHost> _hosts = new();

    public IReadOnlyList<Profile> Profiles => _profiles.All;

    public IReadOnlyList<HomeHost> Hosts => _hosts.All;

    public long Shed { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public HomeHost? FindHost(ulong key) => _hosts.Find(key);

    public HomeHost? FindHost(Address host) => _hosts.Find(Fingerprint.Of(host));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchPlace(ulong host) => _hosts.PrefetchPlace(host);

    /// <summary>Null where there is no room.</summary>
    public HomeHost? Meet(ulong key, Address address) =>
        _hosts.Find(key) ?? (_hosts.Count < HostLimit ? _hosts.Add(new HomeHost(address, shared.Clock.Now)) : null);

    public Profile? FindProfile(Behaviour behaviour) => _profiles.Find(behaviour.Key);

    public Profile ProfileOf(Behaviour behaviour)
    {
        if (_profiles.Find(behaviour.Key) is { } known)
            return known;
        if (_profiles.Count >= ProfileLimit)
            MakeRoom();
        return _profiles.Add(new Profile(behaviour));
    }

    /// <summary>Rates a count against the host's own past, that of its like, and the prior; null where it is ordinary.</summary>
    public Rating? RateCount(Behaviour behaviour, float amount)
    {
        Measure measure = behaviour.Measure;
        Profile? profile = _profiles.Find(behaviour.Key);
        if (amount <= profile?.Second || IsYetToLearn(behaviour))
            return null;

        // An attack is as likely on a quiet host as on a busy one, so a host's own episodes weigh more in a larger network.
        float prior = measure.Prior.Amount(behaviour.Direction);
        double days = shared.Clock.Days, most = Math.Max(MostEpisodes, MostPerDay * days);
        double episodes = Pareto.Power(prior / amount, measure.Prior.Tail)
            + (Math.Sqrt(shared.Peers.HomeHosts) * (profile?.Episodes(amount, prior) ?? 0));
        if (episodes > most)
            return null;
        Role role = RoleOf(behaviour);
        episodes += shared.Peers.Hosts(behaviour, role, amount, prior);
        return episodes > most ? null : new Rating(
            (float)-Math.Log(episodes / days), profile?.Most ?? 0, shared.Peers.Most(behaviour, role), profile?.HasAlerted
                ?? false);
    }

    /// <summary>Rates the library's score of a conversation. The host's own earlier ones can only lower it.</summary>
    public Rating RateScore(Behaviour behaviour, float amount)
    {
        Profile? profile = _profiles.Find(behaviour.Key);
        double perDay = Pareto.Power(1 / amount, behaviour.Measure.Prior.Tail)
            + ((profile?.Precedents(amount) ?? 0) / Math.Max(1, shared.Clock.Days));
        return new Rating((float)-Math.Log(perDay), 0, 0, profile?.HasAlerted ?? false);
    }

    /// <summary>Takes the final amount of an interval or a conversation.</summary>
    public void Learn(Behaviour behaviour, float peak)
    {
        BaselineClock clock = shared.Clock;
        Profile profile = ProfileOf(behaviour);
        if (profile.IsWithheld(clock.Now))
            return;

        // Each conversation is an episode, even beside another.
        if (clock.IsLearning || IsYetToLearn(behaviour) || peak <= profile.Top)
            profile.Learn(peak, clock.Now, behaviour.Measure.IsOfStreams ? 0 : clock.Episode);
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
        host.WithheldUntil = Math.Max(host.WithheldUntil, clock.Now + minutes);
        host.ForgetSince(clock.Now - clock.Probation);
    }

    /// <summary>Lets peaks fade and settle, and forgets what has faded away.</summary>
    public void Age(int minutes)
    {
        (int now, int probation) = (shared.Clock.Now, shared.Clock.Probation);
        float fading = (float)Math.Pow(0.5, minutes / HalfLifeMinutes);
        foreach (Profile profile in _profiles.Span)
            profile.Settle(now, probation, fading);
        foreach (HomeHost host in _hosts.Span)
        {
            host.Made *= fading;
            host.Served *= fading;
            host.Activity.Fade(fading);
        }

        _profiles.RemoveAll(profile => SizeOf(profile) < 0.5 && !profile.IsWithheld(now));
        _hosts.RemoveAll(host => now - host.LastSeen > (_hosts.Count < HostLimit ? ForgetHostAfter : ForgetHostAfter / 30));
    }

    public void Survey()
    {
        foreach (Profile profile in _profiles.Span)
        {
            if (profile.Behaviour.Measure.IsOfStreams)
                continue;
            bool isServer =
                !profile.Behaviour.IsOfExternalHost && _hosts.Find(Fingerprint.Of(profile.Behaviour.Host)) is { IsServer: true };
            shared.Peers.Add(profile, isServer ? Role.Server : Role.Workstation);
        }
    }

    public void Adopt(Profile profile)
    {
        if (_profiles.Find(profile.Key) is null && !profile.Behaviour.Measure.IsRetired)
            _profiles.Add(profile);
    }

    public void Transfer(Archive archive)
    {
        _profiles.TransferByColumn(archive);
        _hosts.TransferByColumn(archive);
        if (archive.Version < 4)
            _profiles.RemoveAll(profile => profile.Behaviour.Measure.IsRetired);
    }

    // The peak as a multiple of the least that is notable.
    private static float SizeOf(Profile profile) =>
        profile.Size() / profile.Behaviour.Measure.Notable(profile.Behaviour.Direction);

    // Formats 1 to 3 counted logins only on a list of ports.
    private bool IsYetToLearn(Behaviour behaviour) => shared.Clock.IsCatchingUp
        && behaviour.Measure.Kind == AnomalyKind.PasswordGuessing && !WellKnownPorts.IsLogin(behaviour.Service);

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
