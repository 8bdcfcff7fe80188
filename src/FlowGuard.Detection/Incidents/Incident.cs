using System.IO.Hashing;
using System.Text;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>One cause, with the latest finding of each detector and kind that saw it.</summary>
internal sealed class Incident
{
    private const int HostLimit = 20;
    private const int ReachedLimit = 256;

    private List<Finding> _findings = [];
    private List<Address> _hosts = [];
    private List<Address> _sources = [];
    private List<Address> _reached = [];
    private string _id = "";
    private int _events, _announcedParts;
    private Severity _severity = Severity.Low, _announcedSeverity;

    public Finding Lead => _findings[0];

    public long Onset { get; private set; } = long.MaxValue;

    public int SourceCount => _sources.Count;

    public long LastSeen { get; private set; }

    public long LastAnnounced { get; private set; }

    public bool IsAnnounced => _events > 0;

    /// <summary>Whether it has a higher severity, another finding or another source than its last event said.</summary>
    public bool HasNews => _severity > _announcedSeverity || _findings.Count + _sources.Count > _announcedParts;

    private string Message =>
        Lead.Source is not null && _sources.Count(host => host != Lead.Source && !Lead.Path.Contains(host)) is >= 2 and var others
            ? $"{Lead.Message}; {others}{(_sources.Count < HostLimit ? "" : " or more")} other hosts take part"
            : Lead.Message;

    public bool Names(Address host) => _hosts.Contains(host);

    public bool HasSource(Address host) => _sources.Contains(host);

    public bool HasReached(Address host) => _reached.Contains(host);

    public bool HasFinding(Predicate<Finding> match) => _findings.Exists(match);

    public void Add(Finding finding, long time, AssetValues assets)
    {
        int same =
            _findings.FindIndex(old => old.Witness == finding.Witness && old.Kind == finding.Kind && old.Unit == finding.Unit);
        if (same < 0)
            _findings.Add(finding);
        else if (Supersedes(finding, _findings[same]))
            _findings[same] = finding;

        Finding lead = _findings.MaxBy(Precision)!;
        _findings.Remove(lead);
        _findings.Insert(0, lead);

        _hosts = [.. lead.Hosts.Take(2).Concat(_hosts).Concat(finding.Hosts).Distinct().Take(HostLimit)];
        if (finding is { Source: { } source, IsNetworkWide: false } && !_sources.Contains(source) && _sources.Count < HostLimit)
            _sources.Add(source);
        Onset = Math.Min(Onset, Math.Min(lead.Onset, time));
        LastSeen = time;
        _severity = (Severity)Math.Max((int)_severity, (int)SeverityScale.Of(_findings, assets.Of(_hosts)));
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
        (LastAnnounced, _announcedSeverity, _announcedParts) = (time, _severity, _findings.Count + _sources.Count);
        IncidentEvent change = Describe(phase, time);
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
    };

    public void Save(BinaryWriter writer)
    {
        writer.WriteList(_findings, writer.Write);
        writer.WriteList(_hosts, writer.Write);
        writer.WriteList(_sources, writer.Write);
        writer.WriteList(_reached, writer.Write);
        writer.Write(_id);
        writer.Write(_events);
        writer.Write(_announcedParts);
        writer.Write(Onset);
        writer.Write((byte)_severity);
        writer.Write((byte)_announcedSeverity);
        writer.Write(LastSeen);
        writer.Write(LastAnnounced);
    }

    public static Incident Load(BinaryReader reader) => new()
    {
        _findings = reader.ReadList(reader.ReadFinding),
        _hosts = reader.ReadList(reader.ReadAddress),
        _sources = reader.ReadList(reader.ReadAddress),
        _reached = reader.ReadList(reader.ReadAddress),
        _id = reader.ReadString(),
        _events = reader.ReadInt32(),
        _announcedParts = reader.ReadInt32(),
        Onset = reader.ReadInt64(),
        _severity = (Severity)reader.ReadByte(),
        _announcedSeverity = (Severity)reader.ReadByte(),
        LastSeen = reader.ReadInt64(),
        LastAnnounced = reader.ReadInt64(),
    };

    // The finding that says most about the cause leads. Any scan or guessing that is fast enough is also a flood.
    private static int Precision(Finding finding) =>
        finding.Path.Count > 1 ? 6
        : finding.IsNetworkWide ? (finding.Hosts.Count > 0 ? 2 : finding.Kind == AnomalyKind.Surge ? 1 : 0)
        : finding.IsOutflow ? 5
        : finding.Kind == AnomalyKind.Flood ? 3
        : 4;

    // The incident keeps the high-water mark, not the tail end of an attack.
    private static bool Supersedes(Finding next, Finding old) => next.Path.Count != old.Path.Count
        ? next.Path.Count > old.Path.Count
        : next.Kind == AnomalyKind.Drop ? next.Observed <= old.Observed : next.Observed >= old.Observed;

    internal static string Digest(string content) => Convert.ToHexStringLower(XxHash128.Hash(Encoding.UTF8.GetBytes(content)));
}
