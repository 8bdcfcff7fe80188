using FlowGuard.Detection.Streams;
using FlowGuard.Statistics.BayesianHmm;

namespace FlowGuard.Detection.Baseline;

/// <summary>All that is fitted to labelled traffic, and not learned from the network. The fitting program writes it.</summary>
internal sealed record Library
{
    // Real conversations change their manner now and then without harm.
    private const float Switching = 0.05f;

    // The share of the weight before a change that the network's own laws take, once it has some.
    private const float NetworkShare = 0.5f;

    public required ShapeAlphabet Alphabet { get; init; }

    /// <summary>The laws of clean traffic.</summary>
    public required LawMixture Clean { get; init; }

    /// <summary>The laws of attacks.</summary>
    public required LawMixture Attacks { get; init; }

    public required Forest Forest { get; init; }

    /// <summary>The median of each input in clean conversations, against which an alert's reasons are weighed.</summary>
    public required Inputs Typical { get; init; }

    /// <summary>From the trees' log-odds to a score, for each direction.</summary>
    public required RarityLine[] Joined { get; init; }

    /// <summary>From the logarithm of <see cref="Input.Divergence"/> to a score.</summary>
    public required RarityLine Divergence { get; init; }

    /// <summary>What a conversation's names add to the trees' log-odds.</summary>
    public NameLaws Names { get; init; } = NameLaws.Even;

    /// <summary>Null where there was nothing to fit it to, so that no conversation is judged before the baseline.</summary>
    public OpeningModel? Opening { get; init; }

    /// <summary>Whose data it was fitted to.</summary>
    public IReadOnlyList<string> Credits { get; init; } = [];

    /// <summary>Filters a window for a change from the laws of clean traffic to one of the attacks' laws.</summary>
    /// <param name="window">The symbols.</param>
    /// <param name="network">What the network has taught of the service, if anything.</param>
    /// <returns>The mixture Shiryaev-Roberts statistic, and how many symbols ago the change is expected to have come.</returns>
    public (float Statistic, float Age) Filter(in SymbolWindow window, LawMixture? network)
    {
        int shipped = Clean.Weights.Length, before = shipped + (network?.Weights.Length ?? 0), after = Attacks.Weights.Length;
        Span<float> weights = stackalloc float[before], clean = stackalloc float[before], attacks = stackalloc float[after];
        for (int law = 0; law < before; law++)
        {
            weights[law] = network is null ? Clean.Weights[law]
                : law < shipped ? (1 - NetworkShare) * Clean.Weights[law]
                : NetworkShare * network.Weights[law - shipped];
        }

        var filter = new LawFilter(weights, Attacks.Weights, Switching, stackalloc float[before + (2 * after)]);
        for (int i = 0; i < window.Length; i++)
        {
            Clean.Predict(window, i, Alphabet, clean);
            network?.Predict(window, i, Alphabet, clean[shipped..]);
            Attacks.Predict(window, i, Alphabet, attacks);
            filter.Observe(clean, attacks);
        }

        return ((float)filter.Statistic, filter.Age);
    }
}

/// <summary>Gives minus the logarithm of how often a day a clean host has a conversation with a statistic.</summary>
internal readonly record struct RarityLine(float Intercept, float Slope)
{
    public float At(float statistic) => Intercept + (Slope * statistic);

    /// <summary>The line that gives a multiple of this one's false alarms at any threshold.</summary>
    public RarityLine Times(double factor) => this with { Intercept = Intercept + (float)Math.Log(factor) };

    public float StatisticFor(float score) => (score - Intercept) / Slope;
}
