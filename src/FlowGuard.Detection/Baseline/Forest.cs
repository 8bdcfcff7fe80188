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

    // A walk waits for memory at each level, so four trees are walked side by side.
    private float Sum(ReadOnlySpan<float> values, int from, int to)
    {
        const int Second = SplitsPerTree, Third = 2 * SplitsPerTree, Fourth = 3 * SplitsPerTree;
        float sum = 0;
        int tree = from;
        for (; tree + 4 <= to; tree += 4)
        {
            ReadOnlySpan<Split> splits = Splits.AsSpan(tree * SplitsPerTree, 4 * SplitsPerTree);
            int a = 0, b = 0, c = 0, d = 0;
            for (int level = 0; level < Depth; level++)
            {
                a = splits[a].Next(a, values);
                b = splits[Second + b].Next(b, values);
                c = splits[Third + c].Next(c, values);
                d = splits[Fourth + d].Next(d, values);
            }

            sum = sum + LeafOf(tree, a) + LeafOf(tree + 1, b) + LeafOf(tree + 2, c) + LeafOf(tree + 3, d);
        }

        for (; tree < to; tree++)
        {
            int node = 0;
            for (int level = 0; level < Depth; level++)
                node = Splits[(tree * SplitsPerTree) + node].Next(node, values);
            sum += LeafOf(tree, node);
        }

        return sum;
    }

    private float LeafOf(int tree, int node) => Leaves[(tree * LeavesPerTree) + node - SplitsPerTree];
}

/// <summary>An input above the threshold goes to the right.</summary>
internal readonly record struct Split(Input Input, float Threshold)
{
    public int Next(int node, ReadOnlySpan<float> inputs) => (2 * node) + 1 + (inputs[(int)Input] > Threshold ? 1 : 0);
}
