using System.Numerics;

namespace FlowGuard.Flows.Sorting;

/// <summary>
/// Sorts flows in place. A flow is 96 bytes, so their positions are radix-sorted by start time and each flow moves once.
/// </summary>
internal sealed class RunSorter
{
    private const int DigitBits = 11;

    // Fewer flows are compared, which is quicker than clearing and summing the counts of each digit.
    private const int FewestForRadix = 64;

    // A lookup and its answers have one time. The library's sort copies both flows for each comparison.
    private const int FewTies = 8;

    private readonly int[] _counts = new int[1 << DigitBits];
    private long[] _starts = [];
    private int[] _order = [], _scratch = [];

    public void Sort(Span<Flow> flows)
    {
        if (flows.Length < FewestForRadix)
        {
            flows.Sort();
            return;
        }

        if (_starts.Length < flows.Length)
        {
            uint room = BitOperations.RoundUpToPowerOf2((uint)flows.Length);
            (_starts, _order, _scratch) = (new long[room], new int[room], new int[room]);
        }

        long least = long.MaxValue, most = 0;
        bool ascending = true;
        for (int i = 0; i < flows.Length; i++)
        {
            long start = flows[i].Start;
            ascending &= start >= most;
            (least, most) = (Math.Min(least, start), Math.Max(most, start));
            (_starts[i], _order[i]) = (start, i);
        }

        if (!ascending)
        {
            for (int shift = 0; shift <= BitOperations.Log2((ulong)(most - least)); shift += DigitBits)
                SortByDigit(flows.Length, least, shift);
            Permute(flows);
        }

        SortTies(flows);
    }

    private static void SortTies(Span<Flow> flows)
    {
        for (int from = 0, to; from < flows.Length; from = to)
        {
            for (to = from + 1; to < flows.Length && flows[to].Start == flows[from].Start;)
                to++;
            if (to - from > FewTies)
                flows[from..to].Sort();
            else if (to - from > 1)
                SortByInsertion(flows[from..to]);
        }
    }

    private static void SortByInsertion(Span<Flow> flows)
    {
        for (int next = 1; next < flows.Length; next++)
        {
            for (int place = next; place > 0 && Flow.Compare(in flows[place], in flows[place - 1]) < 0; place--)
                (flows[place], flows[place - 1]) = (flows[place - 1], flows[place]);
        }
    }

    private void SortByDigit(int length, long least, int shift)
    {
        const int Mask = (1 << DigitBits) - 1;
        (long[] starts, int[] counts, int[] sorted) = (_starts, _counts, _scratch);
        Array.Clear(counts);
        foreach (long start in starts.AsSpan(0, length))
            counts[((start - least) >> shift) & Mask]++;
        for (int digit = 0, total = 0; digit <= Mask; digit++)
            (counts[digit], total) = (total, total + counts[digit]);
        foreach (int index in _order.AsSpan(0, length))
            sorted[counts[((starts[index] - least) >> shift) & Mask]++] = index;
        (_order, _scratch) = (sorted, _order);
    }

    // Follows each cycle of the permutation, marking a place as done by pointing it at itself.
    private void Permute(Span<Flow> flows)
    {
        int[] order = _order;
        for (int first = 0; first < flows.Length; first++)
        {
            if (order[first] == first)
                continue;
            Flow displaced = flows[first];
            int place = first;
            for (int from = order[place]; from != first; from = order[place])
            {
                flows[place] = flows[from];
                order[place] = place;
                place = from;
            }

            flows[place] = displaced;
            order[place] = place;
        }
    }
}
