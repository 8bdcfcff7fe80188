namespace FlowGuard.Flows.Sorting;

/// <summary>
/// Merges sorted runs through a heap. Logs are nearly in order, so one run is followed for as long as it stays ahead.
/// </summary>
internal sealed class RunMerge
{
    // The runs share this many bytes of read buffers.
    private const int BufferedBytes = 4 << 20;
    private const int SmallestBuffer = 1 << 10, LargestBuffer = 1 << 16;

    private readonly SortedRun[] _runs;
    private readonly int[] _heap;
    private int _count;

    public RunMerge(List<SortedRun> runs)
    {
        (_runs, _heap, _count) = ([.. runs], new int[runs.Count], runs.Count);
        for (int i = _count - 1; i >= 0; i--)
        {
            _runs[i].Open(Math.Clamp(BufferedBytes / _count, SmallestBuffer, LargestBuffer));
            _heap[i] = i;
            SiftDown(i);
        }
    }

    /// <summary>Writes the next flows, and returns how many.</summary>
    public int Fill(Span<Flow> batch)
    {
        int filled = 0;
        while (_count > 0 && filled < batch.Length)
        {
            SortedRun least = At(0);
            long rival = Math.Min(StartAt(1), StartAt(2));
            bool more;
            do
            {
                batch[filled++] = least.Current;
                more = least.Advance();
            }
            while (more && filled < batch.Length && least.Current.Start < rival);

            if (!more)
                _heap[0] = _heap[--_count];
            SiftDown(0);
        }

        return filled;
    }

    private SortedRun At(int place) => _runs[_heap[place]];

    private long StartAt(int place) => place < _count ? At(place).Current.Start : long.MaxValue;

    private bool Precedes(int a, int b) => Flow.Compare(in At(a).Current, in At(b).Current) < 0;

    private void SiftDown(int place)
    {
        for (int child; (child = (2 * place) + 1) < _count; place = child)
        {
            if (child + 1 < _count && Precedes(child + 1, child))
                child++;
            if (!Precedes(child, place))
                return;
            (_heap[place], _heap[child]) = (_heap[child], _heap[place]);
        }
    }
}
