using FlowGuard.Detection.Findings;

namespace FlowGuard.Report.Recording;

/// <summary>What a recorder held at one moment. Learning goes from 0 to 1; the caveat is the baseline's.</summary>
internal sealed record Snapshot(
    long StepLength,
    double Learning,
    Column[] Columns,
    Series[] Series,
    IncidentSummary Incidents,
    string[] Notices,
    IReadOnlyList<BaselineSection> Baseline,
    string? Caveat)
{
    public static Snapshot Empty => new(0, 1, [], [], new IncidentLog(0).Summarise(), [], [], null);
}
