using System.Collections;

namespace FlowGuard.Statistics.Hoeffding;

/// <summary>The greedy weighted set cover that picks a few laws from many candidates.</summary>
internal static class SetCover
{
    /// <summary>
    /// Picks, again and again, the set with the most uncovered elements for its cost. Elements of no set stay uncovered.
    /// </summary>
    /// <param name="sets">The elements that each candidate covers; all of one length.</param>
    /// <param name="costs">Each candidate's positive cost.</param>
    /// <param name="most">The most sets to pick.</param>
    /// <returns>The indices of the picked sets, in the order picked.</returns>
    public static List<int> Greedy(IReadOnlyList<BitArray> sets, ReadOnlySpan<double> costs, int most = int.MaxValue)
    {
        List<int> picked = [];
        if (sets.Count == 0)
            return picked;
        BitArray uncovered = new(sets[0].Length, true), gain = new(sets[0].Length);
        int[] words = new int[(uncovered.Length + 31) / 32];
        while (picked.Count < most)
        {
            (int best, double bestValue) = (-1, 0);
            for (int candidate = 0; candidate < sets.Count; candidate++)
            {
                gain.SetAll(false);
                gain.Or(sets[candidate]).And(uncovered).CopyTo(words, 0);
                int count = 0;
                foreach (int word in words)
                    count += int.PopCount(word);
                if (count / costs[candidate] > bestValue)
                    (best, bestValue) = (candidate, count / costs[candidate]);
            }

            if (best < 0)
                break;
            picked.Add(best);
            uncovered.And(new BitArray(sets[best]).Not());
        }

        return picked;
    }
}
