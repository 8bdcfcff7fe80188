using System.IO.Hashing;
using System.Text;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Detection.Options;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>One cause, with the latest finding of each detector, kind and listed entry that saw it.</summary>
internal sealed class Incident : IArchived
{
    /// <summary>The most hosts that an event names.</summary>
    public const int HostLimit = 250;

    private const int ReachedLimit = 256, SourceLimit = 1 << 16, HitLimit = 16;

    private readonly List<Finding> _findings = [];
    private List<Address> _hosts = [];
    private readonly HashSet<Address> _sources = [];
    private readonly List<Address> _reached = [];
    private string _id = "", _follows = "";
    private int _events, _announcedParts;
    private Severity _severity = Severity.Low, _announcedSeverity;

    /// <summary>The id of the earlier incident that this one follows from; empty for none.</summary>
    public string Follows { init => _follows = value; }

    /// <summary>Empty until it has been announced.</summary>
    public string Id => _id;

    public IncidentScope Scope { get; } = new();

    public Finding Lead => _findings[0];

    /// <summary>Whether a watchlist's hit opened it. One of those then always leads.</summary>
    public bool IsOfWatchlist => Lead.Listing is not null;

    public long Onset { get; private set; } = long.MaxValue;

    public int SourceCount => _sources.Count;

    public long LastSeen { get; private set; }

    public long LastAnnounced { get; private set; }

    /// <summary>How long it stays open without evidence: longer, the slower its rhythm is.</summary>
    public long Lasts => _findings.Max(finding => finding.Lasts);

    public bool IsAnnounced => _events > 0;

    public bool HasEscalated => _severity > _announcedSeverity;

    /// <summary>Whether it has a higher severity, another finding or another source than its last event said.</summary>
    public bool HasNews => HasEscalated || _findings.Count + _sources.Count > _announcedParts;

    private string Message =>
        Lead.Source is not null
            && _sources.Count - Lead.Path.Append(Lead.Source.Value).Distinct().Count(HasSource) is >= 2 and var others
            ? $"{Lead.Message}; {others:#,0}{(_sources.Count < SourceLimit ? "" : " or more")} other hosts take part"
            : Lead.Message;

    public bool Names(Address host) => _hosts.Contains(host);

    public bool HasSource(Address host) => _sources.Contains(host);

    public bool HasReached(Address host) => _reached.Contains(host);

    public bool HasFinding(Predicate<Finding> match) => _findings.Exists(match);

    public void Add(Finding finding, long time, AssetValues assets, HomeNetworks? home = null)
    {
        int same = _findings.FindIndex(old =>
            (old.Witness, SlotOf(old), old.Unit, old.Listing) == (finding.Witness, SlotOf(finding), finding.Unit, finding.Listing));
        if (same < 0 && (finding.Listing is null || _findings.Count(old => old.Listing is not null) < HitLimit))
            _findings.Add(finding);
        else if (same >= 0 && Supersedes(finding, _findings[same]))
            _findings[same] = finding;

        Finding lead = Headline.Of(_findings);
        _findings.Remove(lead);
        _findings.Insert(0, lead);

        if (finding is { Source: { } source, IsNetworkWide: false } && _sources.Count < SourceLimit)
            _sources.Add(source);

        // The hosts that take part come before those that they merely tried, which a worm has by the thousand.
        IEnumerable<Address> named =
            _sources.Count > 1 ? finding.Hosts.Take(finding.Destination is null ? 1 : 2).Concat(finding.Path) : finding.Hosts;
        if (!_hosts.Take(2).SequenceEqual(lead.Hosts.Take(2)) || (_hosts.Count < HostLimit && !named.All(Names)))
            _hosts = [.. lead.Hosts.Take(2).Concat(_hosts).Concat(named).Distinct().Take(HostLimit)];
        Onset = Math.Min(Onset, Math.Min(lead.Onset, time));
        LastSeen = time;
        Scope.Add(finding);
        _severity = (Severity)Math.Max((int)_severity, (int)SeverityScale.Of(_findings, assets.Of(_hosts), home));
    }

    /// <summary>Notes a home host that answered one of the sources, and so may be where an intruder goes next.</summary>
    public void Reach(Address host)
    {
        if (_reached.Count < ReachedLimit && !_reached.Contains(host))
            _reached.Add(host);
    }

    public IncidentEvent Announce(IncidentPhase phase, long time)
    {
        if (_events == 0)
            _id = Digest($"{time} {Lead.Detector} {(int)Lead.Kind} {string.Join(' ', _hosts)} {Lead.Message}");
        Severity? lower = IsAnnounced && HasEscalated ? _announcedSeverity : null;
        IncidentEvent change = Describe(phase, time) with { EscalatedFrom = lower };
        (LastAnnounced, _announcedSeverity, _announcedParts) = (time, _severity, _findings.Count + _sources.Count);
        _events++;
        return change;
    }

    public IncidentEvent Describe(IncidentPhase phase, long time) => new()
    {
        Id = Digest($"{_id} {_events} {(int)phase} {time}"),
        IncidentId = _id,
        Phase = phase,
        Time = time,
        Onset = Onset,
        LastSeen = LastSeen,
        Severity = _severity,
        Message = phase == IncidentPhase.Close ? $"Ended after {Words.Span(LastSeen - Onset)}: {Message}" : Message,
        Hosts = _hosts,
        Findings = [.. _findings],
        Follows = _follows == "" ? null : _follows,
        SourceCount = _sources.Count,
    };

    public void Transfer(Archive archive)
    {
        archive.List(_findings, archive.PassFinding);
        archive.List(_hosts, archive.Pass);
        archive.Items(_sources, archive.Pass, source => _sources.Add(source));
        archive.List(_reached, archive.Pass);
        _id = archive.Pass(_id);
        archive.Value(ref _events);
        archive.Value(ref _announcedParts);
        Onset = archive.Pass(Onset);
        _severity = (Severity)archive.Pass((byte)_severity);
        _announcedSeverity = (Severity)archive.Pass((byte)_announcedSeverity);
        LastSeen = archive.Pass(LastSeen);
        LastAnnounced = archive.Pass(LastAnnounced);
        if (archive.Version == 1)
        {
            _findings.ForEach(Scope.Add);
            return;
        }

        _follows = archive.Pass(_follows);
        Scope.Transfer(archive);
    }

    // A command channel that shows a beat is still the same one.
    private static AnomalyKind SlotOf(Finding finding) =>
        finding.Kind == AnomalyKind.Beacon ? AnomalyKind.CommandChannel : finding.Kind;

    // The incident keeps the high-water mark, not the tail end of an attack; and of two conversations, the stronger.
    private static bool Supersedes(Finding next, Finding old) => next.Path.Count != old.Path.Count
        ? next.Path.Count > old.Path.Count
        : next.Detector is DetectorNames.Hmm or DetectorNames.Beacon or DetectorNames.Hoeffding
            && next.FormerSource is null && (next.Source, next.Destination, next.Port) != (old.Source, old.Destination, old.Port)
            ? next.Statistic > old.Statistic
        : next.Kind == AnomalyKind.Drop ? next.Observed <= old.Observed : next.Observed >= old.Observed;

    internal static string Digest(string content) => Convert.ToHexStringLower(XxHash128.Hash(Encoding.UTF8.GetBytes(content)));
}
