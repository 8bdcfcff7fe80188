using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Flows;

namespace FlowGuard.Incidents;

/// <summary>The rules that hold at one site: those of the settings, and what verdicts add to them.</summary>
internal sealed class VerdictRules
{
    private const int ShortId = 8;
    private const long Week = 7 * EventTime.Day;

    private readonly Lazy<List<(CompiledRule Rule, string Name)>> _compiled;

    /// <param name="settings">The settings as they now are.</param>
    /// <param name="decided">See <see cref="IncidentHistory.Decided"/>.</param>
    /// <param name="partition">The site, where each partition is one. Another site may use the same addresses.</param>
    public VerdictRules(DetectionOptions settings, KeptIncident[] decided, int? partition)
    {
        ILookup<VerdictKind, KeptIncident> here =
            decided.Where(kept => (kept.Partition ?? partition) == partition).ToLookup(kept => kept.Verdict!.Kind);
        Options = settings.WithVerdicts(
            [.. here[VerdictKind.Harmless].SelectMany(RulesOf)],
            [.. here[VerdictKind.Confirmed].SelectMany(kept => kept.Event.Findings)]);
        _compiled = new(() => [.. Options.AllRules.Select((rule, position) =>
            (CompiledRule.Of(rule, settings.FindTimeZone()), rule.Reason ?? $"Rule {position} of Detection:Suppress"))]);
    }

    public DetectionOptions Options { get; }

    /// <summary>The name of the rule that would silence an incident if it came again; null where none would.</summary>
    public string? Silencing(IncidentEvent incident, long now)
    {
        // A rule may hold only at the incident's hours, or only from today on.
        long again = incident.LastSeen + (Math.Max(0, now - incident.LastSeen + Week) / Week * Week);
        Finding lead = incident.Findings[0];
        if (lead.Kind == AnomalyKind.FeedSilent && incident.Hosts is [var exporter, ..])
            lead = lead with { Source = exporter };

        // The engine also silences what is a mere side effect, or is known to have the leading finding's name.
        IEnumerable<Finding> others = incident.Findings.Skip(1)
            .Where(finding => !finding.IsNetworkWide && (lead.Domain is null || finding.Destination != lead.Destination));
        return others.All(finding => NameOf(finding) is not null) ? NameOf(lead) : null;

        string? NameOf(Finding finding) =>
            _compiled.Value.Find(each => each.Rule.Matches(finding, now, null) || each.Rule.Matches(finding, again, null)).Name;
    }

    private static List<SuppressionRule> RulesOf(KeptIncident harmless)
    {
        List<SuppressionRule> rules = RuleList.Parse(harmless.Verdict!.Rules);
        rules.ForEach(rule => rule.Reason = $"Incident {string.Concat(harmless.Id.Take(ShortId))} is harmless");
        return rules;
    }
}
