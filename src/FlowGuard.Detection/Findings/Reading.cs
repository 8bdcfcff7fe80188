namespace FlowGuard.Detection.Findings;

/// <summary>One current value, for metrics and charts. Names are lower case, with underscores.</summary>
internal readonly record struct Reading(
    ReadingKind Kind, string Name, double Value, double Low = 0, double High = 0, RuleLabel? Rule = null);

/// <summary>The suppression rule that a count belongs to: its place in the settings, from 0, and its reason.</summary>
internal sealed record RuleLabel(int Position, string Reason);

internal enum ReadingKind
{
    /// <summary>A test statistic; <see cref="Reading.High"/> is its threshold.</summary>
    Statistic,

    /// <summary>Flows, bytes or packets per second, with the expected band.</summary>
    Traffic,

    /// <summary>The entries in a table; <see cref="Reading.High"/> is its limit.</summary>
    Table,

    /// <summary>A running count of records or entries that were late, repaired or shed.</summary>
    Count,
}
