using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents.Suppression;

/// <summary>The suppression rules and maintenance windows in force, and what each rule has silenced.</summary>
internal sealed class SuppressionRules
{
    private readonly List<Entry> _rules;
    private readonly List<Func<long, bool>> _windows;
    private readonly string[] _domains;

    // Flows are sifted some steps ahead of the findings where a replay uses several cores, so each has its own.
    private readonly RulePeers _peersOfFlows, _peersOfFindings;
    private Flow[] _sifted = [];

    /// <param name="options">The settings.</param>
    /// <param name="earlier">The rules that these replace. One that is unchanged keeps its counts.</param>
    public SuppressionRules(DetectionOptions options, SuppressionRules? earlier = null)
    {
        Zone = options.FindTimeZone();
        _windows = [.. options.Maintenance.Select(window => window.CompileTimes(Zone))];
        _rules = [.. options.AllRules.Select((rule, position) => new Entry(rule, position, Zone))];
        _domains = [.. _rules.SelectMany(entry => entry.Rule.NamedDomains).Distinct()];
        _peersOfFlows = earlier?._peersOfFlows ?? new();
        _peersOfFindings = earlier?._peersOfFindings ?? new();
        Dictionary<string, Entry> counted = (earlier?._rules ?? []).DistinctBy(old => old.Text).ToDictionary(old => old.Text);
        foreach (Entry entry in _rules)
        {
            if (counted.Remove(entry.Text, out Entry? old))
                (entry.Findings, entry.Flows) = (old.Findings, old.Flows);
        }
    }

    public TimeZoneInfo Zone { get; }

    public bool InMaintenance(long time) => _windows.Count > 0 && _windows.Exists(holds => holds(time));

    /// <summary>Any thread may ask.</summary>
    public bool Suppresses(Finding finding, long time) => InMaintenance(time) || Matching(finding, time, null) is not null;

    /// <summary>Takes the names of the step whose findings come next.</summary>
    public void Follow(in Step step) => _peersOfFindings.Learn(step.Names.Span, _domains, step.Start);

    /// <summary>Whether a rule matches a finding, which then counts for the first that does.</summary>
    public bool Silence(Finding finding, long time)
    {
        if (Matching(finding, time, _peersOfFindings) is not { } entry)
            return false;
        entry.Findings++;
        return true;
    }

    /// <summary>Whether a rule picks out this flow.</summary>
    public bool Sifts(Flow flow, long time) =>
        _rules.Exists(entry => entry.Rule.SiftsFlows(time) && entry.Rule.Matches(flow, _peersOfFindings));

    /// <summary>
    /// The flows that match no rule, valid until the next call; null where no rule applies. If the others were counted, a
    /// suppressed backup would hide an upload beside it, and raise its host's ceiling. A late flow is under the rules and
    /// windows of its start.
    /// </summary>
    public ReadOnlyMemory<Flow>? Sift(
        ReadOnlySpan<Flow> flows, long time, ReadOnlySpan<Flow> names = default, bool hasLate = false)
    {
        _peersOfFlows.Learn(names, _domains, time);
        if (_rules.Count == 0 && (!hasLate || _windows.Count == 0))
            return null;
        List<Entry> current = _rules.FindAll(entry => entry.Rule.SiftsFlows(time));
        if (current.Count == 0 && !hasLate)
            return null;
        if (_sifted.Length < flows.Length)
            _sifted = new Flow[flows.Length + (flows.Length / 2)];
        int kept = 0;
        foreach (ref readonly Flow flow in flows)
        {
            List<Entry> rules = flow.IsLate ? _rules : current;
            int first = 0;
            while (first < rules.Count && !Takes(rules[first].Rule, flow))
                first++;
            if (first < rules.Count)
                rules[first].Flows++;
            else if (!flow.IsLate || !InMaintenance(flow.Start))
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

    public void Transfer(Archive archive)
    {
        _peersOfFlows.Transfer(archive);
        _peersOfFindings.Transfer(archive);
    }

    private bool Takes(CompiledRule rule, in Flow flow) =>
        rule.Matches(flow, _peersOfFlows) && (!flow.IsLate || rule.SiftsFlows(flow.Start));

    private Entry? Matching(Finding finding, long time, RulePeers? peers) =>
        _rules.Find(entry => entry.Rule.Matches(finding, time, peers));

    private sealed class Entry(SuppressionRule rule, int position, TimeZoneInfo zone)
    {
        public long Findings, Flows;

        public CompiledRule Rule { get; } = CompiledRule.Of(rule, zone);

        public string Text { get; } = RuleText.Of(rule);

        public RuleLabel Label { get; } = new(position, rule.Reason ?? "");
    }
}
