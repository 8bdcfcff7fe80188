using FlowGuard.Alerts;

namespace FlowGuard.Report.Sections;

/// <summary>What has become of one of a service's incidents.</summary>
/// <param name="Verdict">Null until an analyst gives one.</param>
/// <param name="SilencedBy">The name of the rule that now silences it, where one does.</param>
internal sealed record IncidentStanding(AnalystVerdict? Verdict, string? SilencedBy);
