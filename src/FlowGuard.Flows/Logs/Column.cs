using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>The names under which logs keep a field, and how its values are read.</summary>
/// <param name="Field">What it means.</param>
/// <param name="Names">Its names, separated by spaces, the best first. Dots mark nesting in JSON.</param>
/// <param name="Unit">What the names say about the numbers.</param>
internal sealed record Column(Field Field, string Names, Unit Unit = Unit.Plain)
{
    public Preference Preference { get; init; } = Preference.Usual;

    public ZeroMeans Zero { get; init; }

    /// <summary>Whether these names occur in no other format, so that one of them identifies it.</summary>
    public bool Identifies { get; init; }

    /// <summary>Whether these names mean other things in other formats, and are read only in this one.</summary>
    public bool IsPrivate { get; init; }
}

/// <summary>What a value of only zeros, such as 0, 0.0.0.0 or 0000-00-00, stands for.</summary>
internal enum ZeroMeans : byte
{
    Zero,
    Unset,

    /// <summary>Unset if another column gives the field, as where a record has room for both IPv4 and IPv6.</summary>
    UnsetUnlessAlone,
}

/// <summary>Which of a record's columns gives a field, where several could.</summary>
internal enum Preference
{
    ChosenByUser,
    Best,
    Usual,
    LastResort,
}
