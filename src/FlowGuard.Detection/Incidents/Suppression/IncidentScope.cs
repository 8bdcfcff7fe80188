using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Identity;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents.Suppression;

/// <summary>The scopes of all the findings that an incident has had, and the narrowest rules that match them all.</summary>
internal sealed class IncidentScope : IArchived
{
    // Past this many, a finding's hosts are not kept, so its rule goes by its kind and the time.
    private const int Limit = 1024;

    // Past this many, a finding's name gives way to its registered domain.
    private const int ManyScopes = 64;

    // Past this many rules, those that set the same parts are joined even where that matches more than was seen.
    private const int FewRules = 4;

    private readonly OrderedDictionary<(AnomalyKind, bool, FlowPattern, string?), FindingScope> _scopes = [];

    public static IncidentScope Of(IEnumerable<Finding> findings)
    {
        var scope = new IncidentScope();
        foreach (Finding finding in findings)
            scope.Add(finding);
        return scope;
    }

    public void Transfer(Archive archive) => archive.Items(_scopes.Values, scope => scope.Pass(archive), Add);

    public void Add(Finding finding)
    {
        foreach (FindingScope scope in FindingScope.Of(finding))
            Add(scope);
    }

    /// <summary>Usually one rule, and more where the findings have too little in common.</summary>
    /// <param name="start">The incident's onset.</param>
    /// <param name="end">Until when it may go on.</param>
    /// <param name="zone">The site's time zone.</param>
    public List<SuppressionRule> Rules(long start, long end, TimeZoneInfo zone)
    {
        List<RuleDraft> drafts = [];
        IEnumerable<FindingScope> narrowestFirst = _scopes.Values.OrderByDescending(scope => scope.IsConversation)
            .ThenByDescending(scope => scope.Domain is not null)
            .ThenByDescending(scope => RuleDraft.PartsOf(scope.Named));
        foreach (FindingScope scope in narrowestFirst.Where(scope => scope is { IsNetworkWide: false, NamesHost: true }))
            Cover(drafts, scope);

        // Only the time tells one change of the whole network from another.
        List<FindingScope> rest = [.. narrowestFirst.Where(scope => !drafts.Exists(draft => draft.TryCover(scope)))];
        if (rest.TrueForAll(scope => scope.NamesHost))
        {
            rest.ForEach(scope => Cover(drafts, scope));
            return drafts.ConvertAll(draft => draft.ToRule());
        }

        var timed = new SuppressionRule
        {
            Kind = KindNames.List(rest.Select(scope => scope.Kind)),
            Hours = HoursOf(start, end, zone),
        };
        return [.. drafts.Select(draft => draft.ToRule()), timed];
    }

    private static void Cover(List<RuleDraft> drafts, FindingScope scope)
    {
        if (drafts.Exists(draft => draft.TryCover(scope)))
            return;
        if (drafts.Find(draft => draft.DiffersFrom(scope) <= (drafts.Count < FewRules ? 1 : RuleDraft.Parts)) is { } like)
            like.Add(scope);
        else
            drafts.Add(new RuleDraft(scope));
    }

    // The whole hours around a span, since a job seldom keeps to the minute. Null where that is the whole day.
    private static string? HoursOf(long start, long end, TimeZoneInfo zone)
    {
        if (end - start >= 22 * EventTime.Hour)
            return null;
        return $"{HourAt(start):00}:00-{(HourAt(end) + 1) % 24:00}:00";

        int HourAt(long time) => TimeZoneInfo.ConvertTime(EventTime.ToDate(Math.Clamp(time, 0, EventTime.Latest)), zone).Hour;
    }

    private void Add(FindingScope scope)
    {
        // A tunnel has a new name for each query.
        if (scope.Domain is { } name && _scopes.Count >= ManyScopes)
            scope = scope with { Domain = PublicSuffixes.RegisteredDomainOf(name) };
        if (_scopes.Count >= Limit && !_scopes.ContainsKey(KeyOf(scope)))
            scope = scope with { Named = new(null, null, scope.Named.Protocol, null), Sampled = default, Domain = null };
        _scopes[KeyOf(scope)] = _scopes.TryGetValue(KeyOf(scope), out FindingScope known)
            ? scope with { Sampled = known.Sampled.CommonWith(scope.Sampled) }
            : scope;

        static (AnomalyKind, bool, FlowPattern, string?) KeyOf(FindingScope scope) =>
            (scope.Kind, scope.IsNetworkWide, scope.Named, scope.Domain);
    }
}
