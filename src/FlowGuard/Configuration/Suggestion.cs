namespace FlowGuard.Configuration;

/// <summary>Finds the name that a mistyped one was probably meant to be.</summary>
internal static class Suggestion
{
    /// <summary>" Did you mean 'x'?", to follow a sentence, or nothing where no name is close.</summary>
    public static string For(string typed, IEnumerable<string> names) =>
        Closest(typed, names) is { } name ? $" Did you mean '{name}'?" : "";

    /// <summary>The name within one edit per three letters, or else one that holds what was typed or is held by it.</summary>
    public static string? Closest(string typed, IEnumerable<string> names)
    {
        string wanted = Letters(typed);
        int allowed = Math.Max(1, wanted.Length / 3), best = allowed + 2;
        string? closest = null;
        foreach (string name in names)
        {
            string letters = Letters(name);
            int distance = Distance(wanted, letters);
            if (distance > allowed)
                distance = Holds(letters, wanted) || Holds(wanted, letters) ? allowed + 1 : int.MaxValue;
            if (distance < best)
                (best, closest) = (distance, name);
        }

        return closest;
    }

    private static bool Holds(string whole, string part) => part.Length >= 4 && whole.Contains(part, StringComparison.Ordinal);

    private static string Letters(string name) => string.Concat(name.Where(char.IsLetterOrDigit).Take(100)).ToLowerInvariant();

    // Optimal string alignment: an insertion, a deletion, a substitution and a swap of neighbours each cost one.
    private static int Distance(string a, string b)
    {
        int[,] cost = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                cost[i, j] = i == 0 || j == 0
                    ? i + j
                    : Math.Min(Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1, cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
            }
        }

        return cost[a.Length, b.Length];
    }
}
