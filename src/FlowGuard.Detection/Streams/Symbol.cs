using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;

namespace FlowGuard.Detection.Streams;

/// <summary>When a connection comes, against those before it in its stream.</summary>
internal enum Rhythm
{
    /// <summary>Right after the last one, as part of the same call.</summary>
    Burst,

    /// <summary>After about the same pause as before.</summary>
    Steady,
    Irregular,

    /// <summary>A further minute of a connection that is still open.</summary>
    StillOpen,
}

/// <summary>
/// One connection in a stream. It keeps the shape and not the alphabet's type, so that it outlives a new fit of the alphabet.
/// </summary>
internal readonly record struct Symbol(ushort Code)
{
    /// <summary>How many values <see cref="Pattern"/> and <see cref="Observation"/> take.</summary>
    public const int Patterns = 8, Observations = 2 * Patterns;

    /// <param name="shape">The connection's shape.</param>
    /// <param name="rhythm">Its rhythm.</param>
    /// <param name="isFamiliar">See <see cref="IsFamiliar"/>.</param>
    public Symbol(Shape shape, Rhythm rhythm, bool isFamiliar)
        : this((ushort)(shape.Code | ((int)rhythm << Shape.Bits) | (isFamiliar ? 1 << (Shape.Bits + 2) : 0)))
    {
    }

    public Shape Shape => new((ushort)(Code % Shape.Count));

    public Rhythm Rhythm => (Rhythm)(Pattern % 4);

    /// <summary>
    /// In a conversation: of about the size of a connection just before. In a host's stream: with a known peer.
    /// </summary>
    public bool IsFamiliar => Pattern >= 4;

    /// <summary>The rhythm and the familiarity together.</summary>
    public int Pattern => Code >> Shape.Bits;

    /// <summary>What the hidden Markov models see: the pattern and the outcome.</summary>
    public int Observation => Pattern + (Shape.IsUnanswered ? Patterns : 0);

    /// <summary>The set of the observations that have a property, with a bit for each.</summary>
    public static int ObservationsWhere(Func<Symbol, bool> property) => Enumerable.Range(0, Observations)
        .Where(value =>
            property(new Symbol(new Shape((ushort)(value < Patterns ? 1 << 4 : 0)), (Rhythm)(value % 4), value % 8 >= 4)))
        .Sum(value => 1 << value);
}
