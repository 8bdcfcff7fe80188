using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>Rare behaviour that stayed under the alert threshold.</summary>
internal sealed class Lead : IArchived
{
    public Finding Finding = null!;

    /// <summary>When it was last seen.</summary>
    public long End;

    /// <summary>How often a day clean traffic here is this unusual.</summary>
    public double PerDay;

    /// <summary>Derived from who did what since when, so it stays the same while the lead grows.</summary>
    public string Id => Incident.Digest(
        $"lead {Finding.Onset} {(int)Finding.Kind} {Finding.Source} {Finding.Destination} {Finding.Protocol} {Finding.Port}");

    /// <summary>The first of its hosts, if it has any.</summary>
    public Address? Host => field ??= Finding.Hosts.Cast<Address?>().FirstOrDefault();

    /// <summary>Its hosts that have a name.</summary>
    public IReadOnlyList<NamedHost> Names { get; init; } = [];

    /// <summary>A copy with the names of its hosts.</summary>
    public Lead With(AssetNames names)
    {
        names = names.With(Finding.HostNames);
        return new() { Finding = names.Label(Finding), End = End, PerDay = PerDay, Names = names.Among(Finding.Hosts) };
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref Finding);
        archive.Value(ref End);
        archive.Value(ref PerDay);
    }
}

/// <summary>The best leads, best first. A host has one for each peer and kind, and only a few in all.</summary>
internal sealed class LeadList : IArchived
{
    public const int Limit = 100;

    private const int PerHost = Limit / 4;

    private readonly List<Lead> _leads = [];

    /// <summary>How long a lead is kept after its end.</summary>
    public long KeepFor { get; set; } = EventTime.Day;

    public IReadOnlyList<Lead> All => _leads;

    /// <summary>Whether a lead with this statistic would get a place, so that it is worth putting into words.</summary>
    public bool HasRoomFor(double statistic) => _leads.Count < Limit || statistic > _leads[^1].Finding.Statistic;

    public void Add(Lead lead)
    {
        Finding next = lead.Finding;
        List<Lead> ofHost = _leads.FindAll(old => old.Host == lead.Host);
        Lead? rival = ofHost.Find(old =>
            (old.Finding.Kind, old.Finding.Source, old.Finding.Destination, old.Finding.Domain)
                == (next.Kind, next.Source, next.Destination, next.Domain))
            ?? (ofHost.Count >= PerHost ? ofHost[^1] : null);
        if (rival?.Finding.Statistic >= next.Statistic)
            return;
        if (rival is not null)
            _leads.Remove(rival);
        _leads.Insert(_leads.FindLastIndex(old => old.Finding.Statistic >= next.Statistic) + 1, lead);
        if (_leads.Count > Limit)
            _leads.RemoveAt(Limit);
    }

    public void Expire(long now) => _leads.RemoveAll(lead => now - lead.End > KeepFor);

    public void Clear() => _leads.Clear();

    public LeadList Copy()
    {
        var copy = new LeadList();
        copy._leads.AddRange(_leads);
        return copy;
    }

    public void Transfer(Archive archive) => archive.List(_leads);
}
