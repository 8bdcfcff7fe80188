using FlowGuard.Detection.Detectors;

namespace FlowGuard.Detection.Suppression;

/// <summary>The suppression rules and maintenance windows in force.</summary>
internal sealed class SuppressionRules(DetectionOptions options)
{
    private readonly List<Func<Finding, long, bool>> _rules =
        [.. options.Suppress.Select(rule => rule.Compile(options.FindTimeZone()))];
    private readonly List<Func<long, bool>> _windows =
        [.. options.Maintenance.Select(window => window.CompileTimes(options.FindTimeZone()))];

    public bool InMaintenance(long time) => _windows.Count > 0 && _windows.Exists(holds => holds(time));

    public bool Suppresses(Finding finding, long time) => InMaintenance(time) || _rules.Exists(matches => matches(finding, time));
}
