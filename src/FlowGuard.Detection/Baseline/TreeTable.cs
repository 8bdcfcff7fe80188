using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// Adds up some trees without walking them, as QuickScorer does (Lucchese et al., SIGIR 2015). A split that sends an input to the
/// right rules out the leaves on its left, and a walk would end at the first leaf that remains. Here the leaves that each range
/// of each input allows are worked out beforehand, as a row with a bit for each leaf of each tree.
/// </summary>
internal sealed class TreeTable
{
    // A word holds a tree's leaves, and two vectors of them are worked on together.
    private const int Lanes = 8, Block = 2 * Lanes;

    // The top four bits of this, times a power of two, differ for each power (de Bruijn).
    private const ushort Sequence = 0x09AF;
    private const int SequenceShift = 12;

    private readonly (Input Input, Vector128<float>[] Thresholds, int FirstRow)[] _inputs;
    private readonly ushort[] _rows;
    private readonly float[] _leaves;
    private readonly int _width;

    /// <param name="splits">As in <see cref="Forest"/>.</param>
    /// <param name="leaves">Likewise.</param>
    public TreeTable(Split[] splits, ReadOnlySpan<float> leaves)
    {
        _width = ((leaves.Length / Forest.LeavesPerTree) + Block - 1) / Block * Block;
        _leaves = new float[_width * Forest.LeavesPerTree];
        for (int leaf = 0; leaf < leaves.Length; leaf++)
        {
            int place = leaf % Forest.LeavesPerTree;
            _leaves[leaf - place + ((ushort)(Sequence << place) >> SequenceShift)] = leaves[leaf];
        }

        List<ushort> rows = [];
        _inputs = [.. Enumerable.Range(0, splits.Length).GroupBy(node => splits[node].Input).Select(nodes =>
        {
            int firstRow = rows.Count;
            return (nodes.Key, Tabulate(nodes, splits, rows), firstRow);
        })];
        _rows = [.. rows];
    }

    /// <summary>Adds each tree's leaf to a sum, in the trees' order.</summary>
    public float AddTo(float sum, ReadOnlySpan<float> values)
    {
        Span<int> rows = stackalloc int[Inputs.Count];
        int count = 0;
        foreach ((Input input, Vector128<float>[] thresholds, int firstRow) in _inputs)
        {
            int below = CountBelow(thresholds, values[(int)input]);
            rows[count] = firstRow + (_width * (below - 1));
            count += below > 0 ? 1 : 0;
        }

        rows = rows[..count];
        Span<ushort> places = stackalloc ushort[Block];
        for (int tree = 0; tree < _width; tree += Block)
        {
            ref ushort block = ref _rows[tree];
            Vector128<ushort> first = Vector128<ushort>.AllBitsSet, second = first;

            // Every row is as wide as the trees.
            foreach (int row in rows)
            {
                first &= Vector128.LoadUnsafe(ref block, (uint)row);
                second &= Vector128.LoadUnsafe(ref block, (nuint)(uint)row + Lanes);
            }

            PlacesOf(first).CopyTo(places);
            (PlacesOf(second) + Vector128.Create((ushort)(Lanes * Forest.LeavesPerTree))).CopyTo(places[Lanes..]);
            ReadOnlySpan<float> leaves = _leaves.AsSpan(tree * Forest.LeavesPerTree, Block * Forest.LeavesPerTree);
            foreach (ushort place in places)
                sum += leaves[(byte)place];
        }

        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int CountBelow(Vector128<float>[] thresholds, float value)
    {
        Vector128<int> count = Vector128<int>.Zero;
        foreach (Vector128<float> some in thresholds)
            count -= Vector128.LessThan(some, Vector128.Create(value)).AsInt32();
        return Vector128.Sum(count);
    }

    // Where the first remaining leaf of each tree stands, among those of the eight.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<ushort> PlacesOf(Vector128<ushort> remaining) =>
        (((remaining & -remaining) * Sequence) >>> SequenceShift) + (Vector128<ushort>.Indices << Forest.Depth);

    private static ushort LeavesLeftOf(int node)
    {
        int level = BitOperations.Log2((uint)node + 1), leaves = Forest.LeavesPerTree >> level;
        return (ushort)(((1 << (leaves / 2)) - 1) << (leaves * (node + 1 - (1 << level))));
    }

    // Adds a row for the values above each of an input's thresholds, and returns those. Lower values rule nothing out.
    private Vector128<float>[] Tabulate(IEnumerable<int> nodes, Split[] splits, List<ushort> rows)
    {
        ushort[] row = new ushort[_width];
        Array.Fill(row, ushort.MaxValue);
        List<float> thresholds = [];
        foreach (IGrouping<float, int> alike in nodes.GroupBy(node => splits[node].Threshold).OrderBy(alike => alike.Key))
        {
            foreach (int node in alike)
                row[node / Forest.SplitsPerTree] &= (ushort)~LeavesLeftOf(node % Forest.SplitsPerTree);
            rows.AddRange(row);
            thresholds.Add(alike.Key);
        }

        while (thresholds.Count % Vector128<float>.Count != 0)
            thresholds.Add(float.PositiveInfinity);
        return MemoryMarshal.Cast<float, Vector128<float>>(CollectionsMarshal.AsSpan(thresholds)).ToArray();
    }
}
