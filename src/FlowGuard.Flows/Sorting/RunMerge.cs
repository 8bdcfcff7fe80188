namespace FlowGuard.Flows.Sorting;

/// <summary>
/// Merges sorted runs through a heap. Logs are nearly in order, so one run is followed for as long as it stays ahead.
/// </summary>
internal sealed class RunMerge
{
    // The runs share this many bytes of read buffers.
    private const int BufferedBytes = 4 << 20;
    private const int SmallestBuffer = 1 << 10, LargestBuffer = 1 << 16;

    private readonly List<SortedRun> _heap = [];
    private int _bufferSize;

    /// <summary>Adds a run, which must be at its first flow.</summary>
    public void Add(SortedRun run)
    {
        _heap.Add(run);
        for (int place = _heap.Count - 1; place > 0 && Precedes(place, (place - 1) / 2); place = (place - 1) / 2)
            Swap(place, (place - 1) / 2);
        _bufferSize = Math.Clamp(BufferedBytes / _heap.Count, SmallestBuffer, LargestBuffer);
    }

    /// <summary>Writes the next flows that start before a time, and returns how many.</summary>
    public int Fill(Span<Flow> batch, long before)
    {
        int filled = 0;
        while (filled < batch.Length && StartAt(0) < before)
        {
            SortedRun least = _heap[0];
            long rival = Math.Min(before, Math.Min(StartAt(1), StartAt(2)));
            bool more;
            do
            {
                batch[filled++] = least.Current;
                more = least.Advance(_bufferSize);
            }
            while (more && filled < batch.Length && least.Current.Start < rival);

            if (!more)
            {
                _heap[0] = _heap[^1];
                _heap.RemoveAt(_heap.Count - 1);
            }

            SiftDown();
        }

        return filled;
    }

    private long StartAt(int place) => place < _heap.Count ? _heap[place].Current.Start : long.MaxValue;

    private bool Precedes(int a, int b) => Flow.Compare(in _heap[a].Current, in _heap[b].Current) < 0;

    private void Swap(int a, int b) => (_heap[a], _heap[b]) = (_heap[b], _heap[a]);

    private void SiftDown()
    {
        for (int place = 0, child; (child = (2 * place) + 1) < _heap.Count; place = child)
        {
            if (child + 1 < _heap.Count && Precedes(child + 1, child))
                child++;
            if (!Precedes(child, place))
                return;
            Swap(place, child);
        }
    }
}
