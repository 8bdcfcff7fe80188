namespace FlowGuard.Flows.Text;

/// <summary>The value of --columns.</summary>
internal static class ColumnChoices
{
    /// <summary>Each FIELD=COLUMN, both in the form of <see cref="Names.Key"/>. A column that is not given is empty.</summary>
    public static IEnumerable<(string Field, string Column)> Parse(string? text)
    {
        foreach (string choice in text?.Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries) ?? [])
        {
            string[] sides = choice.Split('=', 2);
            yield return (Names.Key(sides[0]), Names.Key(sides.Length == 2 ? sides[1] : ""));
        }
    }
}
