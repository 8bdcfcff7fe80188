namespace FlowGuard.Detection.Baseline;

/// <summary>Boosted trees, whose leaves add up to the log-odds of an attack. Every tree is complete, to a fixed depth.</summary>
/// <param name="splits">For each tree, its inner nodes level by level.</param>
/// <param name="leaves">For each tree, its leaves from the left.</param>
/// <param name="bags">The trees are so many sets of one size, each of which gives its share of the whole score.</param>
internal sealed class Forest(Split[] splits, float[] leaves, int bags = 1)
{
    public const int Depth = 4, LeavesPerTree = 1 << Depth, SplitsPerTree = LeavesPerTree - 1;

    // One bag is seldom further than this from the mean of all.
    private const float Disagreement = 1;

    // A table grows with the square of its trees.
    private const int TreesPerTable = 160;

    // Each bag's, made when they are first wanted by any thread.
    private readonly TreeTable[]?[] _tables = new TreeTable[bags][];

    public Split[] Splits => splits;

    public float[] Leaves => leaves;

    public int Bags => _tables.Length;

    private int TreesPerBag => leaves.Length / LeavesPerTree / Bags;

    /// <param name="inputs">The conversation.</param>
    /// <param name="least">Any result under this will do, so one that the first bag puts far below it is not worked out.</param>
    public float Score(in Inputs inputs, float least = float.NegativeInfinity)
    {
        float first = AddBag(0, sum: 0, inputs), others = 0;
        if ((Bags * first) + Disagreement < least)
            return Bags * first;
        for (int bag = 1; bag < Bags; bag++)
            others = AddBag(bag, others, inputs);
        return first + others;
    }

    private float AddBag(int bag, float sum, in Inputs inputs)
    {
        foreach (TreeTable table in _tables[bag] ??= Tabulate(bag * TreesPerBag, (bag + 1) * TreesPerBag))
            sum = table.AddTo(sum, inputs);
        return sum;
    }

    private TreeTable[] Tabulate(int from, int to) =>
    [
        .. splits[(from * SplitsPerTree)..(to * SplitsPerTree)].Chunk(TreesPerTable * SplitsPerTree).Zip(
            leaves[(from * LeavesPerTree)..(to * LeavesPerTree)].Chunk(TreesPerTable * LeavesPerTree),
            (someSplits, someLeaves) => new TreeTable(someSplits, someLeaves)),
    ];
}

/// <summary>An input above the threshold goes to the right.</summary>
internal readonly record struct Split(Input Input, float Threshold);
