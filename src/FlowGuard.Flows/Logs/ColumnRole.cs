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
    public bool IsChosen => Rank >> 16 == (int)Preference.ChosenByUser;

    /// <summary>Whether it has its meaning in a record of a format.</summary>
    public bool AppliesTo(int format) => Owner < 0 || Owner == format;
}
