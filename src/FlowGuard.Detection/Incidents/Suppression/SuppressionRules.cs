using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents.Suppression;

/// <summary>The suppression rules and maintenance windows in force, and what each rule has silenced.</summary>
internal sealed class SuppressionRules
{
    private readonly List<Entry> _rules;
    private readonly List<Func<long, bool>> _windows;
    private Flow[] _sifted = [];

    /// <param name="options">The settings.</param>
    /// <param name="earlier">The rules that these replace. One that is unchanged keeps its counts.</param>
    public SuppressionRules(DetectionOptions options, SuppressionRules? earlier = null)
    {
        Zone = options.FindTimeZone();
        _windows = [.. options.Maintenance.Select(window => window.CompileTimes(Zone))];
        _rules = [.. options.Suppress.Select((rule, position) => new Entry(rule, position, Zone))];
        Dictionary<string, Entry> counted = (earlier?._rules ?? []).DistinctBy(old => old.Text).ToDictionary(old => old.Text);
        foreach (Entry entry in _rules)
        {
            if (counted.Remove(entry.Text, out Entry? old))
                (entry.Findings, entry.Flows) = (old.Findings, old.Flows);
        }
    }

    public TimeZoneInfo Zone { get; }

    public bool InMaintenance(long time) => _windows.Count > 0 && _windows.Exists(holds => holds(time));

    public bool Suppresses(Finding finding, long time) => InMaintenance(time) || Matching(finding, time) is not null;

    /// <summary>Whether a rule matches a finding, which then counts for the first that does.</summary>
    public bool Silence(Finding finding, long time)
    {
        if (Matching(finding, time) is not { } entry)
            return false;
        entry.Findings++;
        return true;
    }

    /// <summary>Whether a rule picks out this flow.</summary>
    public bool Sifts(Flow flow, long time) => _rules.Exists(entry => entry.Rule.SiftsFlows(time) && entry.Rule.Matches(flow));

    /// <summary>
    /// The flows that match no rule, valid until the next call; null where no rule applies. If the others were counted, a
    /// suppressed backup would hide an upload beside it, and raise its host's ceiling.
    /// </summary>
    public ReadOnlyMemory<Flow>? Sift(ReadOnlySpan<Flow> flows, long time)
    {
        if (_rules.Count == 0 || _rules.FindAll(entry => entry.Rule.SiftsFlows(time)) is not [_, ..] rules)
            return null;
        if (_sifted.Length < flows.Length)
            _sifted = new Flow[flows.Length + (flows.Length / 2)];
        int kept = 0;
        foreach (ref readonly Flow flow in flows)
        {
            int first = 0;
            while (first < rules.Count && !rules[first].Rule.Matches(flow))
                first++;
            if (first < rules.Count)
                rules[first].Flows++;
            else
                _sifted[kept++] = flow;
        }

        return _sifted.AsMemory(0, kept);
    }

    public void Read(List<Reading> readings)
    {
        foreach (Entry entry in _rules)
        {
            readings.Add(new Reading(ReadingKind.Count, "rule_findings_suppressed", entry.Findings, Rule: entry.Label));
            readings.Add(new Reading(ReadingKind.Count, "rule_flows_suppressed", entry.Flows, Rule: entry.Label));
        }
    }

    private Entry? Matching(Finding finding, long time) => _rules.Find(entry => entry.Rule.Matches(finding, time));

    private sealed class Entry(SuppressionRule rule, int position, TimeZoneInfo zone)
    {
        public long Findings, Flows;

        public CompiledRule Rule { get; } = CompiledRule.Of(rule, zone);

        public string Text { get; } = RuleText.Of(rule);

        public RuleLabel Label { get; } = new(position, rule.Reason ?? "");
    }
}
