using FlowGuard.Detection.Connections;

namespace FlowGuard.Detection.Streams;

/// <summary>When a connection comes, against those before it in its stream.</summary>
internal enum Rhythm
{
    /// <summary>Right after the last one.</summary>
    Burst,

    /// <summary>After about the same pause as before.</summary>
    Steady,
    Irregular,

    /// <summary>A further minute of a connection that is still open.</summary>
    StillOpen,
}

/// <summary>
/// One connection in a stream. It keeps the shape and not the alphabet's type, so that it outlives a change of library.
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

    /// <summary>Whether it is of about the size of a connection just before.</summary>
    public bool IsFamiliar => Pattern >= 4;

    /// <summary>The rhythm and the familiarity together.</summary>
    public int Pattern => Code >> Shape.Bits;

    /// <summary>The pattern and the outcome together.</summary>
    public int Observation => Pattern + (Shape.IsUnanswered ? Patterns : 0);
}
