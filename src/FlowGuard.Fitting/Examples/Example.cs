using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Fitting.Cases;

namespace FlowGuard.Fitting.Examples;

/// <summary>A conversation at one moment when the engine would have scored it.</summary>
internal sealed class Example
{
    public Inputs Inputs;
    public SymbolWindow Window;

    /// <summary>The laws that the network had taught by then.</summary>
    public required LawMixture? NetworkLaws { get; init; }

    public required ulong Conversation { get; init; }

    public required ulong Host { get; init; }

    public required long Time { get; init; }

    public Service Service { get; init; }

    public PeerName? Name { get; init; }

    public NameFacts Facts { get; init; }
}

internal enum Label
{
    /// <summary>A network's own traffic.</summary>
    Clean,

    /// <summary>A harmless program, pasted in as the attacks are.</summary>
    Harmless,

    /// <summary>A host's habit, after its peer has been given a new address, as cloud services are.</summary>
    Moved,
    Attack,
}

/// <summary>The examples of a network's clean traffic, or of one appearance of an attack or a harmless program.</summary>
/// <param name="Name">The network, the attack or the program.</param>
/// <param name="Label">Which of those it is.</param>
/// <param name="Fold">Its own fold.</param>
/// <param name="NetworkFold">That of the network that it appeared on.</param>
internal sealed record ExampleGroup(string Name, Label Label, int? Fold, int? NetworkFold)
{
    /// <summary>The attack's family, or else its name.</summary>
    public string Family { get; init; } = Name;

    /// <inheritdoc cref="Episode.Weight"/>
    public double? Weight { get; init; }

    /// <summary>For clean traffic: the days that were recorded, times the home hosts that made connections.</summary>
    public double HostDays { get; init; }

    public List<Example> Examples { get; } = [];

    public static ExampleGroup Of(Episode attack, int? fold, Network? network) =>
        new(attack.Name, Label.Attack, fold, network?.Fold) { Family = attack.Family ?? attack.Name, Weight = attack.Weight };

    /// <param name="overlay">An attack or a harmless program.</param>
    /// <param name="network">The one that it appears on, if any.</param>
    public static ExampleGroup Of(Overlay overlay, Network? network) => overlay.Attack is { } attack
        ? Of(attack, overlay.Case.Fold, network)
        : new ExampleGroup(overlay.Case.Name, Label.Harmless, overlay.Case.Fold, network?.Fold);

    public bool IsIn(int? fold) => fold is not null && (Fold == fold || NetworkFold == fold);
}
