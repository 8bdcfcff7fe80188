using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents.Suppression;

/// <summary>The suppression rules and maintenance windows in force.</summary>
internal sealed class SuppressionRules(DetectionOptions options)
{
    private readonly List<CompiledRule> _rules = [.. options.Suppress.Select(rule => rule.Compile(options.FindTimeZone()))];
    private readonly List<Func<long, bool>> _windows =
        [.. options.Maintenance.Select(window => window.CompileTimes(options.FindTimeZone()))];

    private Flow[] _sifted = [];

    public bool InMaintenance(long time) => _windows.Count > 0 && _windows.Exists(holds => holds(time));

    public bool Suppresses(Finding finding, long time) =>
        InMaintenance(time) || _rules.Exists(rule => rule.Matches(finding, time));

    /// <summary>Whether a rule picks out this flow.</summary>
    public bool Sifts(Flow flow, long time) => _rules.Exists(rule => rule.SiftsFlows(time) && rule.Matches(flow));

    /// <summary>
    /// The flows that match no rule, valid until the next call; null where no rule applies. If the others were counted, a
    /// suppressed backup would hide an upload beside it, and raise its host's ceiling.
    /// </summary>
    public ReadOnlyMemory<Flow>? Sift(ReadOnlySpan<Flow> flows, long time)
    {
        if (_rules.Count == 0 || _rules.FindAll(rule => rule.SiftsFlows(time)) is not [_, ..] rules)
            return null;
        if (_sifted.Length < flows.Length)
            _sifted = new Flow[flows.Length + (flows.Length / 2)];
        int kept = 0;
        foreach (ref readonly Flow flow in flows)
        {
            bool matched = false;
            for (int i = 0; i < rules.Count && !matched; i++)
                matched = rules[i].Matches(flow);
            if (!matched)
                _sifted[kept++] = flow;
        }

        return _sifted.AsMemory(0, kept);
    }
}
