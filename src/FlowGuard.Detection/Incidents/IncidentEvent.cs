using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

/// <summary>The opening, an update or the close of an incident.</summary>
public sealed record IncidentEvent
{
    /// <summary>Derived from content, so that a repeat after a crash has the same id.</summary>
    public required string Id { get; init; }

    /// <summary>Shared by all the events of one incident, and derived from its opening.</summary>
    public required string IncidentId { get; init; }

    /// <summary>Whether the incident opens, is updated or closes.</summary>
    public required IncidentPhase Phase { get; init; }

    /// <summary>The event time at which this was decided, in microseconds since 1970 UTC.</summary>
    public required long Time { get; init; }

    /// <summary>The estimated onset.</summary>
    public required long Onset { get; init; }

    /// <summary>The last time that there was evidence.</summary>
    public required long LastSeen { get; init; }

    /// <summary>How much it matters.</summary>
    public required Severity Severity { get; init; }

    /// <summary>One sentence for an analyst.</summary>
    public required string Message { get; init; }

    /// <summary>The hosts concerned, prime suspect first.</summary>
    public required IReadOnlyList<Address> Hosts { get; init; }

    /// <summary>The evidence, one finding of each detector and kind; the first leads, and there is always one.</summary>
    public required IReadOnlyList<Finding> Findings { get; init; }

    /// <summary>The id of an earlier incident of the same hosts, where this is a further stage or a further victim.</summary>
    internal string? Follows { get; init; }

    /// <summary>The severity of the event before, where this one raises it.</summary>
    internal Severity? EscalatedFrom { get; init; }

    /// <summary>How many hosts take part as initiators, named or not.</summary>
    internal int SourceCount { get; init; }

    internal IncidentAnnotations Annotations { get; init; } = IncidentAnnotations.None;

    /// <summary>The message without the "Ended after" that a close puts before the leading finding's.</summary>
    internal string Cause => Message[Math.Max(0, Message.IndexOf(Findings[0].Message, StringComparison.Ordinal))..];
}

/// <summary>The life of an incident. The numbers are OCSF's activity ids.</summary>
public enum IncidentPhase
{
    /// <summary>The first event, and the only alert.</summary>
    Open = 1,

    /// <summary>The evidence or the severity grew.</summary>
    Update = 2,

    /// <summary>The last event.</summary>
    Close = 3,
}
