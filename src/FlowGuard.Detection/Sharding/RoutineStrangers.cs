using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Sharding;

/// <summary>
/// One engine learns as routine what several outside hosts have alerted for in a day. Parts each see a share of those hosts, and
/// would each have to learn it, so the engine that merges their findings counts the hosts together.
/// </summary>
internal sealed class RoutineStrangers : IArchived
{
    private const int Limit = 1024;

    // The least recently seen first.
    private readonly List<Stranger> _strangers = [];

    /// <summary>Notes a lead, whose host one engine would have learned from.</summary>
    public void Learn(Lead lead, HomeNetworks home) => Note(lead.Finding, home, lead.End);

    /// <summary>Notes a finding, and returns whether it is of what outside hosts routinely do here by now.</summary>
    public bool IsRoutine(Finding finding, HomeNetworks home, long now)
    {
        if (Note(finding, home, now) is not { } stranger)
            return false;

        // Hosts that still go on may be one attack, and an incident that has opened goes on with its host.
        double[] peaks = [.. _strangers.Where(old => old.Activity == stranger.Activity && now - old.LastSeen >= Finding.Quiet)
            .Select(old => old.Peak).OrderDescending()];
        if (now - stranger.ReportedAt >= Finding.Quiet && peaks.Length >= ShardSet.RoutineStrangers
            && finding.Observed <= Profile.TrustInOneEpisode * peaks[1])
            return true;
        stranger.ReportedAt = now;
        return false;
    }

    public void Transfer(Archive archive) => archive.List(_strangers);

    private Stranger? Note(Finding finding, HomeNetworks home, long time)
    {
        if (finding.Source is not { } host || home.Contains(host) || finding.Kind
            is not (AnomalyKind.HostScan or AnomalyKind.PortScan or AnomalyKind.PasswordGuessing or AnomalyKind.Flood))
            return null;
        _strangers.RemoveAll(old => Math.Abs(time - old.LastSeen) > EventTime.Day);
        string activity = $"{(int)finding.Kind} {finding.Unit} {finding.Protocol} {finding.Port}";
        Stranger stranger = _strangers.Find(old => old.Host == host && old.Activity == activity)
            ?? new Stranger { Host = host, Activity = activity };
        stranger.Peak = Math.Max(stranger.Peak, finding.Observed);
        stranger.LastSeen = Math.Max(stranger.LastSeen, time);
        if (!_strangers.Remove(stranger) && _strangers.Count == Limit)
            _strangers.RemoveAt(0);
        _strangers.Add(stranger);
        return stranger;
    }

    private sealed class Stranger : IArchived
    {
        public Address Host;
        public string Activity = "";
        public double Peak;
        public long LastSeen, ReportedAt;

        public void Transfer(Archive archive)
        {
            Host = archive.Pass(Host);
            Activity = archive.Pass(Activity);
            archive.Value(ref Peak);
            archive.Value(ref LastSeen);
            archive.Value(ref ReportedAt);
        }
    }
}
