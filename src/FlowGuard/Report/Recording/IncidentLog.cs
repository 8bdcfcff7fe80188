using FlowGuard.Detection;

namespace FlowGuard.Report.Recording;

/// <summary>Counts all incidents, and keeps the latest event of the worst. Among equals, open and recent ones stay.</summary>
internal sealed class IncidentLog(int limit)
{
    private readonly Dictionary<string, IncidentEvent> _open = [];
    private readonly List<IncidentEvent> _closed = [];
    private readonly Dictionary<Severity, long> _dropped = [];

    public void Add(IncidentEvent change)
    {
        if (change.Phase != IncidentPhase.Close)
        {
            _open[change.IncidentId] = change;
            return;
        }

        _open.Remove(change.IncidentId);
        _closed.Add(change);
        if (_closed.Count <= limit)
            return;
        IncidentEvent least = _closed.MinBy(Weight)!;
        _closed.Remove(least);
        _dropped[least.Severity] = _dropped.GetValueOrDefault(least.Severity) + 1;
    }

    public IncidentSummary Summarise()
    {
        List<IncidentEvent> all = [.. _open.Values, .. _closed];
        Dictionary<Severity, long> counts = new(_dropped);
        foreach (IncidentEvent incident in all)
            counts[incident.Severity] = counts.GetValueOrDefault(incident.Severity) + 1;
        IEnumerable<IncidentEvent> worst = all.OrderByDescending(Weight).Take(limit)
            .OrderByDescending(Rank).ThenBy(incident => incident.Onset)
            .ThenBy(incident => incident.IncidentId, StringComparer.Ordinal);
        return new IncidentSummary([.. worst], counts, _open.Count);
    }

    private static int Rank(IncidentEvent incident) =>
        (2 * (int)incident.Severity) + (incident.Phase == IncidentPhase.Close ? 0 : 1);

    private static (int, long) Weight(IncidentEvent incident) => (Rank(incident), incident.LastSeen);
}

/// <summary>The incidents that were kept, worst first, and the number of all incidents of each severity.</summary>
internal sealed record IncidentSummary(IReadOnlyList<IncidentEvent> Worst, IReadOnlyDictionary<Severity, long> Counts, int Open)
{
    public long Total => Counts.Values.Sum();
}
