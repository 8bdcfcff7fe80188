using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Sorting;

/// <summary>Merges sorted runs through a heap. Logs are nearly in order, so it copies stretches rather than single flows.</summary>
internal sealed class RunMerge
{
    // 6 MB of read buffers, shared among the runs.
    private const int BufferedFlows = 1 << 16;
    private const int SmallestBuffer = 16, LargestBuffer = 1024;

    private readonly SortedRun[] _runs;
    private readonly int[] _heap;
    private int _count;

    public RunMerge(List<SortedRun> runs)
    {
        (_runs, _heap, _count) = ([.. runs], new int[runs.Count], runs.Count);
        for (int i = _count - 1; i >= 0; i--)
        {
            _runs[i].Open(Math.Clamp(BufferedFlows / _count, SmallestBuffer, LargestBuffer));
            _heap[i] = i;
            SiftDown(i);
        }
    }

    /// <summary>Writes the next flows, and returns how many.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Fill(Span<Flow> batch)
    {
        int filled = 0;
        while (_count > 0 && filled < batch.Length)
        {
            SortedRun least = At(0);
            ReadOnlySpan<Flow> flows = least.Buffered;
            long rival = Math.Min(StartAt(1), StartAt(2));
            int taken = 0;
            do
            {
                batch[filled++] = flows[taken++];
            }
            while (taken < flows.Length && filled < batch.Length && flows[taken].Start < rival);

            if (!least.Advance(taken))
                _heap[0] = _heap[--_count];
            SiftDown(0);
        }

        return filled;
    }

    private SortedRun At(int place) => _runs[_heap[place]];

    private long StartAt(int place) => place < _count ? At(place).Current.Start : long.MaxValue;

    private bool Precedes(int a, int b) => Flow.Compare(in At(a).Current, in At(b).Current) < 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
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
