using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Findings;

/// <summary>The rule that forbids a finding's traffic.</summary>
/// <param name="Key">A digest of the rule, which stays the same wherever it stands in the settings.</param>
/// <param name="Name">Its reason in quotes, or else its place in the settings.</param>
/// <param name="Severity">The severity that it gives.</param>
internal sealed record BrokenRule(ulong Key, string Name, Severity Severity)
{
    /// <summary>Saves a rule, or returns the saved one.</summary>
    public static BrokenRule Pass(Archive archive, BrokenRule? rule) =>
        new(archive.Pass(rule?.Key ?? 0), archive.Pass(rule?.Name), (Severity)archive.Pass((byte)(rule?.Severity ?? 0)));
}
