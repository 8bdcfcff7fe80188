using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Supervision;

/// <summary>What came of some messages, datagrams, packets or reads of a file.</summary>
/// <param name="Records">The flows and names that they gave.</param>
/// <param name="Cause">Why they gave none, where that is known.</param>
internal readonly record struct InputYield(RecordCount Records, string? Cause = null)
{
    public long Count { get; init; } = 1;

    /// <summary>Whether they are damaged, and not merely of another kind, such as a firewall's messages about itself.</summary>
    public bool IsUnreadable { get; init; } = Cause is not null;

    public static InputYield Of(ReadOnlySpan<Flow> records, string? problem) => new(RecordCount.Of(records), problem);
}
