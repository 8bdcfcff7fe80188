using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// The flows that started in one span of event time, and the late ones. Valid only during the call that is given it.
/// </summary>
internal readonly struct Step
{
    public required long Start { get; init; }

    public required long End { get; init; }

    /// <summary>In their total order, with one-way records paired and the initiator as the source.</summary>
    public required ReadOnlyMemory<Flow> Records { get; init; }

    /// <inheritdoc cref="Records"/>
    public ReadOnlySpan<Flow> Flows => Records.Span;

    /// <summary>The step's name records, in their total order. They are not among the flows.</summary>
    public ReadOnlyMemory<Flow> Names { get; init; }

    /// <summary>The flows that no suppression rule keeps from the host detector, where that is not all of them.</summary>
    public ReadOnlyMemory<Flow>? Unsuppressed { get; init; }

    /// <summary>Above 1 where the records are a uniform sample: one flow in so many.</summary>
    public int Stride { get; init; }

    /// <summary>Where the records are a sample by size, how many flows each stands for; else empty.</summary>
    public ReadOnlyMemory<float> Weights { get; init; }

    public required HomeNetworks Home { get; init; }

    /// <summary>The baseline's age: all the event time seen before this step, less long silences and maintenance.</summary>
    public long Age { get; init; }

    /// <summary>Whether the step is in the learning period, in which nothing is reported.</summary>
    public bool Learning { get; init; }

    /// <summary>Whether the step is in a maintenance window, from which nothing may be learned.</summary>
    public bool InMaintenance { get; init; }

    /// <summary>How many of the flows that arrived for it belonged to an earlier step.</summary>
    public int Late { get; init; }

    /// <summary>Whether any of its connections is late.</summary>
    public bool HasLate { get; init; }
}
