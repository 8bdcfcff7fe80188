using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>The names under which logs keep a field, and how its values are read.</summary>
/// <param name="Field">What it means.</param>
/// <param name="Names">Its names, separated by spaces, the best first. Dots mark nesting in JSON; case and other marks do not count.</param>
/// <param name="Unit">What the names say about the numbers.</param>
internal sealed record Column(Field Field, string Names, Unit Unit = Unit.Plain)
{
    public Preference Preference { get; init; } = Preference.Usual;

    /// <summary>Whether the writer puts zeros where it has no value.</summary>
    public bool ZeroIsUnset { get; init; }

    /// <summary>Whether these names occur in no other format, so that one of them identifies it.</summary>
    public bool Identifies { get; init; }
}

/// <summary>Which of a record's columns gives a field, where several could.</summary>
internal enum Preference
{
    ChosenByUser,
    Best,
    Usual,
    LastResort,
}
