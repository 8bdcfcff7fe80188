namespace FlowGuard.Detection.Baseline;

/// <summary>Boosted trees, whose leaves add up to the log-odds of an attack. Every tree is complete, to a fixed depth.</summary>
/// <param name="Splits">For each tree, its inner nodes level by level.</param>
/// <param name="Leaves">For each tree, its leaves from the left.</param>
/// <param name="Bags">The trees are so many sets of one size, each of which gives its share of the whole score.</param>
internal sealed record Forest(Split[] Splits, float[] Leaves, int Bags = 1)
{
    public const int Depth = 4, LeavesPerTree = 1 << Depth, SplitsPerTree = LeavesPerTree - 1;

    // One bag is seldom further than this from the mean of all.
    private const float Disagreement = 1;

    public int Trees => Leaves.Length / LeavesPerTree;

    /// <param name="inputs">The conversation.</param>
    /// <param name="least">Any result under this will do, so one that the first bag puts far below it is not worked out.</param>
    public float Score(in Inputs inputs, float least = float.NegativeInfinity)
    {
        float first = Sum(inputs, 0, Trees / Bags);
        return (Bags * first) + Disagreement < least ? Bags * first : first + Sum(inputs, Trees / Bags, Trees);
    }

    private float Sum(ReadOnlySpan<float> values, int from, int to)
    {
        float sum = 0;
        for (int tree = from; tree < to; tree++)
        {
            ReadOnlySpan<Split> splits = Splits.AsSpan(tree * SplitsPerTree, SplitsPerTree);
            int node = splits[0].Next(0, values);
            node = splits[node].Next(node, values);
            node = splits[node].Next(node, values);
            node = splits[node].Next(node, values);
            sum += Leaves[(tree * LeavesPerTree) + node - SplitsPerTree];
        }

        return sum;
    }
}

/// <summary>An input above the threshold goes to the right.</summary>
internal readonly record struct Split(Input Input, float Threshold)
{
    public int Next(int node, ReadOnlySpan<float> inputs) => (2 * node) + 1 + (inputs[(int)Input] > Threshold ? 1 : 0);
}
