using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Baseline;

/// <summary>What a host mostly is. Saved states hold the numbers.</summary>
internal enum Role : byte
{
    Workstation = 0,
    Server = 1,

    /// <summary>At home for too short a time to have a past of its own.</summary>
    Unknown = 2,
    External = 3,
}

/// <summary>One host's largest two peaks of a behaviour.</summary>
internal struct Peaks : IArchived
{
    public ulong Host;
    public float Top, Second, Most;
    public Role Role;

    public void Transfer(Archive archive)
    {
        archive.Value(ref Host);
        archive.Value(ref Top);
        archive.Value(ref Second);
        archive.Value(ref Most);
        archive.Value(ref Role);
    }
}

/// <summary>
/// The hosts with the largest peaks of one behaviour, largest first. Summaries of different hosts merge by adding.
/// </summary>
internal sealed class PeerGroup : IArchived
{
    private const int Listed = 16;

    // How much a server's peaks say about a desk, and a desk's about a server.
    private const double ServerForDesk = 0.02, DeskForServer = 0.5;

    // A habit of this share of the hosts is one that any other may well take up.
    private const double CommonShare = 0.25;

    private readonly List<Peaks> _peaks = [];

    /// <summary>Adds a host, or raises it where it is listed.</summary>
    public void Add(Peaks peaks)
    {
        if (_peaks.Count == Listed && peaks.Top <= _peaks[^1].Top)
            return;
        int place = 0;
        for (int i = _peaks.Count - 1; i >= 0; i--)
        {
            if (_peaks[i].Host != peaks.Host)
                continue;
            Peaks old = _peaks[i];
            peaks.Second = Math.Max(Math.Max(old.Second, peaks.Second), Math.Min(old.Top, peaks.Top));
            (peaks.Top, peaks.Most) = (Math.Max(old.Top, peaks.Top), Math.Max(old.Most, peaks.Most));
            _peaks.RemoveAt(i);
        }

        while (place < _peaks.Count && _peaks[place].Top >= peaks.Top)
            place++;
        _peaks.Insert(place, peaks);
        if (_peaks.Count > Listed)
            _peaks.RemoveAt(Listed);
    }

    /// <summary>
    /// How many other hosts like this one have reached an amount, with a Pareto tail beyond their peaks. As in Good and
    /// Turing's estimate, the chance that a host does something for the first time follows from those that did it once; what a
    /// few do regularly, as backup servers do, says little about the rest.
    /// </summary>
    /// <param name="amount">The amount.</param>
    /// <param name="host">The host's fingerprint.</param>
    /// <param name="role">Its role.</param>
    /// <param name="prior">The prior amount.</param>
    /// <param name="tail">The tail's α.</param>
    /// <param name="hosts">How many home hosts there are.</param>
    public double Hosts(float amount, ulong host, Role role, float prior, float tail, int hosts)
    {
        double once = 0, regularly = 0;
        bool isLargest = true;
        for (int i = 0; i < _peaks.Count; i++)
        {
            Peaks peaks = _peaks[i];
            if (peaks.Host == host)
                continue;

            // The largest may be an attack, or the only gateway.
            float top =
                isLargest ? Math.Min(peaks.Top, Profile.TrustInOneEpisode * Math.Max(TopAfter(i, host), prior)) : peaks.Top;
            isLargest = false;
            double reach = Pareto.Power(top / amount, tail), weight = Likeness(role, peaks.Role);

            // The last one listed stands for all below it.
            if (i == Listed - 1 && reach > 1)
                return Listed * reach;
            double again = Math.Min(1, Pareto.Power(Math.Min(top, peaks.Second) / amount, tail));
            once += weight * (Math.Min(1, reach) - again);
            regularly += weight * again;
        }

        // Strangers are like each other, and a newcomer may yet turn out to be one of the few.
        double share = Math.Min(1, regularly / (CommonShare * hosts));
        return once + (regularly * role switch { Role.External => 1, Role.Unknown => share, _ => share * share });
    }

    /// <summary>The largest amount that another host of the role was seen to reach; 0 where there is none.</summary>
    public float Most(ulong host, Role role)
    {
        float most = 0;
        foreach (Peaks peaks in _peaks)
            most = peaks.Host != host && Likeness(role, peaks.Role) > ServerForDesk ? Math.Max(most, peaks.Most) : most;
        return most;
    }

    public void Transfer(Archive archive) => archive.List(_peaks);

    private static double Likeness(Role judged, Role other) =>
        (judged, other) switch
        {
            (Role.Workstation, Role.Server) => ServerForDesk,
            (Role.Server, Role.Workstation) =>
            DeskForServer,
            _ => 1
        };

    private float TopAfter(int place, ulong host)
    {
        while (++place < _peaks.Count)
        {
            if (_peaks[place].Host != host)
                return _peaks[place].Top;
        }

        return 0;
    }
}
