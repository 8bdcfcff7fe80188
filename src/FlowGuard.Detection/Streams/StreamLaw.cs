using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Streams;

/// <summary>A law of a stream's symbols: one Markov chain of their types, and one of their patterns.</summary>
internal readonly record struct StreamLaw(Law Types, Law Patterns)
{
    /// <summary>The law that a window suggests, where this one counts for so many transitions out of each symbol.</summary>
    public StreamLaw Around(in Spelling window, double weight) =>
        new(Types.Around(window.Types, weight), Patterns.Around(window.Patterns, weight));
}

/// <summary>A window's transitions in the two chains.</summary>
internal readonly record struct Spelling(ShortPath Types, ShortPath Patterns)
{
    public int DegreesOfFreedom() => Types.DegreesOfFreedom() + Patterns.DegreesOfFreedom();

    public double OwnLogLikelihood() => Types.OwnLogLikelihood() + Patterns.OwnLogLikelihood();

    public double LogLikelihood(StreamLaw law) => Types.LogLikelihood(law.Types) + Patterns.LogLikelihood(law.Patterns);

    /// <summary>The same under <see cref="StreamLaw.Around"/> an example, without making that law.</summary>
    public double LogLikelihood(in Spelling example, StreamLaw prior, double weight) => Math.Log(
        Types.Likelihood(example.Types, prior.Types, weight) * Patterns.Likelihood(example.Patterns, prior.Patterns, weight));
}
