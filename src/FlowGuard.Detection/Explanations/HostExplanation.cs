using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

/// <summary>What came of something that a host did, the gravest first.</summary>
internal enum Verdict
{
    Alert,

    /// <summary>It reached the threshold, and a rule silenced it.</summary>
    Suppressed,

    /// <summary>Rare here, but under the threshold.</summary>
    Rare,
    Ordinary,

    /// <summary>It came only during the learning period, and so was not judged.</summary>
    Learned,
}

/// <summary>What is usual for a host, and what it did. Nothing in it changes afterwards, so any thread may read it.</summary>
/// <param name="Host">The host.</param>
/// <param name="Usual">What the baseline knows of it.</param>
/// <param name="Activities">The least usual first.</param>
/// <param name="Omitted">How many more ordinary ones there are.</param>
/// <param name="Start">The first recorded connection; 0 where there is none.</param>
/// <param name="End">The last.</param>
/// <param name="LearnedUntil">The end of the learning period, where that was recorded.</param>
internal sealed record HostExplanation(
    Address Host, UsualBehaviour Usual, IReadOnlyList<Activity> Activities, int Omitted, long Start, long End, long LearnedUntil);

/// <summary>One thing that a host did: an anomaly with its conversations, or a conversation that gave no anomaly.</summary>
internal sealed record Activity
{
    public required Verdict Verdict { get; init; }

    /// <summary>One sentence, in the units of the traffic.</summary>
    public required string Message { get; init; }

    public required long Start { get; init; }

    public required long End { get; init; }

    /// <summary>The strongest anomaly, where there is one.</summary>
    public WeighedAnomaly? Anomaly { get; init; }

    /// <summary>Null where none of its connections was recorded.</summary>
    public Conversation? Traffic { get; init; }

    /// <summary>The pause between its calls, where they keep a beat; else 0.</summary>
    public long Pause { get; init; }

    /// <summary>Its latest symbols.</summary>
    public IReadOnlyList<Symbol> Now { get; init; } = [];

    /// <summary>Its own earlier symbols, or else those of a typical conversation on its service.</summary>
    public IReadOnlyList<Symbol> Usual { get; init; } = [];

    public bool IsUsualItsOwn { get; init; }

    /// <summary>The statistic as a share of the alert threshold.</summary>
    public double Nearness => Anomaly is { Finding: var finding } ? Math.Max(0, finding.Statistic / finding.Threshold) : 0;

    /// <summary>The name that the host called, where the traffic gave one.</summary>
    public string? Domain => Anomaly?.Finding.Domain ?? Traffic?.Domain;

    /// <summary>The one other host, where there is one.</summary>
    public Address? Peer(Address host) =>
        Anomaly is { Finding: var finding } ? (finding.Destination == host ? finding.Source : finding.Destination)
            : Traffic?.Peer;
}
