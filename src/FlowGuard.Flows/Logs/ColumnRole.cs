using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>What one name means.</summary>
/// <param name="Field">The field that it gives.</param>
/// <param name="Unit">The unit of its numbers.</param>
/// <param name="Rank">Of two names for one field, the lower rank wins. No two names have the same.</param>
/// <param name="Zero">What zeros stand for.</param>
/// <param name="Format">The place among all formats of the one that it identifies, or of the last.</param>
/// <param name="Owner">The place of the only format in which it has this meaning, or -1.</param>
internal sealed record ColumnRole(Field Field, Unit Unit, int Rank, ZeroMeans Zero, int Format, int Owner = -1)
{
    /// <summary>The rank of a value that no name gave. A record's own names come before it.</summary>
    public const int Unnamed = ((int)Preference.LastResort + 1) << 16;

    private static readonly ColumnRole[] InPlaces = [.. Enum.GetValues<Field>()
        .Select(field => new ColumnRole(field, Unit.Plain, Unnamed, ZeroMeans.Zero, int.MaxValue))];

    public bool IsChosen => Rank >> 16 == (int)Preference.ChosenByUser;

    /// <summary>The role of a value that is known by its place in a line.</summary>
    public static ColumnRole InPlace(Field field) => InPlaces[(int)field];

    /// <summary>Whether it has its meaning in a record of a format.</summary>
    public bool AppliesTo(int format) => Owner < 0 || Owner == format;
}
