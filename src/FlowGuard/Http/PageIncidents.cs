using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Incidents;
using FlowGuard.Report.Recording;
using FlowGuard.Report.Sections;
using FlowGuard.Supervision;

namespace FlowGuard.Http;

/// <summary>The part of the history that the live page shows.</summary>
internal sealed class PageIncidents
{
    // So that a weekend's incidents are there on Monday, and last month's do not bury today's.
    private const long Recent = 7 * EventTime.Day;

    private readonly int _elsewhere;

    /// <param name="service">The service.</param>
    /// <param name="site">The partition whose incidents are wanted; null for all.</param>
    /// <param name="wanted">One to show, however old or slight it is.</param>
    /// <param name="withOlder">Whether to show the whole history, and not only the open and recent incidents.</param>
    public PageIncidents(ServiceStatus service, int? site, KeptIncident? wanted, bool withOlder)
    {
        long now = WallClock.Now;
        List<KeptIncident> all = service.Keeper.History.All();
        List<KeptIncident> shown = all.FindAll(kept => kept.IsAt(site) && (withOlder || IsRecent(kept) || kept.Id == wanted?.Id));
        foreach (IGrouping<int?, KeptIncident> ofOneSite in shown.GroupBy(kept => kept.Partition))
        {
            var rules = new VerdictRules(service.Rules(), service.Keeper.History.Decided, ofOneSite.Key);
            foreach (KeptIncident kept in ofOneSite)
                Standings[kept.Id] = new IncidentStanding(kept.Verdict, rules.Silencing(kept.Event, now));
        }

        IEnumerable<IncidentEvent> worst = shown
            .OrderByDescending(kept => (kept.Id == wanted?.Id, Rank(kept), kept.Event.LastSeen))
            .Take(Recorder.MostIncidents).OrderByDescending(Rank).ThenBy(kept => (kept.Event.Onset, kept.Id))
            .Select(kept => kept.Event);
        Summary = new IncidentSummary(
            [.. worst], shown.CountBy(kept => kept.Event.Severity).ToDictionary(each => each.Key, each => (long)each.Value),
            shown.Count(kept => kept.IsOpen));
        Older = all.Count(kept => kept.IsAt(site)) - shown.Count;
        _elsewhere = all.Count(kept => !kept.IsAt(site) && IsRecent(kept));

        bool IsRecent(KeptIncident kept) => kept.IsOpen || kept.Recorded >= now - Recent;
        (bool, bool, Severity) Rank(KeptIncident kept) =>
            (Standings[kept.Id].SilencedBy is null, kept.IsOpen, kept.Event.Severity);
    }

    /// <summary>Open incidents first, and silenced ones last.</summary>
    public IncidentSummary Summary { get; }

    public Dictionary<string, IncidentStanding> Standings { get; } = [];

    public int Older { get; }

    public IEnumerable<string> Caveats(HistoryKeeper keeper)
    {
        if (keeper.Problem is { } problem)
            yield return $"Incidents are kept only in memory, and no verdict can be stored: {problem}";
        if (keeper.History.Shed is > 0 and long shed)
            yield return $"The history is at Service:HistoryLimit, and has dropped {Words.Count(shed, "lesser incident")}.";
        if (_elsewhere > 0)
            yield return $"Other partitions have {Words.Count(_elsewhere, "open or recent incident")}.";
    }
}
