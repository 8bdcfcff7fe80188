using System.Runtime.InteropServices;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// Long flows by when their next minute is due, and then by arrival: a timing wheel with a slot for each second of a minute.
/// All of a flow's minutes start at the same point of the wheel, so it keeps its place until it ends.
/// </summary>
internal sealed class LongFlowQueue
{
    private const long Turn = LongFlowSplitter.Piece, Tick = EventTime.Second;

    private readonly Slot[] _slots = [.. Enumerable.Range(0, (int)(Turn / Tick)).Select(_ => new Slot())];
    private Slot? _earliest;

    public int Count { get; private set; }

    /// <summary>In no order.</summary>
    public IEnumerable<LongFlow> All => _slots.SelectMany(slot => slot.Entries).Select(entry => entry.Flow);

    public LongFlow? First => _earliest?.Entries.MinBy(entry => (entry.Due, entry.Flow.Arrival)).Flow;

    public void Add(LongFlow flow)
    {
        Slot slot = _slots[PhaseOf(flow.Due) / Tick];
        slot.Entries.Add(new Entry(flow.Due, flow));
        slot.Due = Math.Min(slot.Due, flow.Due);
        _earliest = _earliest?.Due < slot.Due ? _earliest : slot;
        Count++;
    }

    /// <summary>Adds the minutes that start before a time to a list, in order. A flow leaves with its last minute.</summary>
    public void TakeBefore(long end, List<Flow> pieces)
    {
        while (_earliest is { } slot && slot.Due < end)
        {
            Count -= slot.TakeBefore(Math.Min(end, slot.Due + Tick - (PhaseOf(slot.Due) % Tick)), pieces);
            foreach (Slot other in _slots)
                slot = other.Due < slot.Due ? other : slot;
            _earliest = Count > 0 ? slot : null;
        }
    }

    public void Clear()
    {
        for (int i = 0; i < _slots.Length && Count > 0; i++)
            _slots[i] = new Slot();
        _earliest = null;
        Count = 0;
    }

    private static long PhaseOf(long time) => time % Turn is var phase && phase < 0 ? phase + Turn : phase;

    // The time is copied, so that a flow that is not due need not be read.
    private record struct Entry(long Due, LongFlow Flow) : IComparable<Entry>
    {
        public readonly int CompareTo(Entry other) => PhaseOf(Due) - PhaseOf(other.Due) is not 0 and var lead
            ? Math.Sign(lead)
            : Flow.Arrival.CompareTo(other.Flow.Arrival);
    }

    private sealed class Slot
    {
        // So many entries are in order. The others have been added since.
        private int _sorted;

        public List<Entry> Entries { get; } = [];

        public long Due { get; set; } = long.MaxValue;

        // Returns how many flows have ended.
        public int TakeBefore(long end, List<Flow> pieces)
        {
            Span<Entry> entries = InOrder();
            int kept = 0;
            Due = long.MaxValue;
            for (int i = 0; i < entries.Length; i++)
            {
                ref Entry entry = ref entries[i];
                if (entry.Due < end)
                {
                    CollectionsMarshal.SetCount(pieces, pieces.Count + 1);
                    if (!entry.Flow.Take(out CollectionsMarshal.AsSpan(pieces)[^1]))
                        continue;
                    entry.Due = entry.Flow.Due;
                }

                Due = Math.Min(Due, entry.Due);
                if (kept++ != i)
                    entries[kept - 1] = entry;
            }

            CollectionsMarshal.SetCount(Entries, _sorted = kept);
            return entries.Length - kept;
        }

        // Sorts the new entries, and merges them in from the back.
        private Span<Entry> InOrder()
        {
            Span<Entry> entries = CollectionsMarshal.AsSpan(Entries);
            Span<Entry> added = entries[_sorted..].ToArray();
            added.Sort();
            for (int old = _sorted - 1, next = added.Length - 1; next >= 0;)
                entries[old + next + 1] = old >= 0 && entries[old].CompareTo(added[next]) > 0 ? entries[old--] : added[next--];
            return entries;
        }
    }
}
