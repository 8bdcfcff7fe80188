using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Collections;

/// <summary>Maps fingerprints to positions in a caller's list. Its slots are placed by the seeded hash.</summary>
internal sealed class FingerprintIndex
{
    private const int SmallestSize = 256;
    private Slot[] _slots = new Slot[SmallestSize];

    public int Count { get; private set; }

    /// <summary>The position stored for a key, or -1.</summary>
    public int Find(ulong key) => Probe(key).PositionPlusOne - 1;

    /// <summary>The position stored for a key; a new key is given <paramref name="position"/>.</summary>
    public int FindOrAdd(ulong key, int position)
    {
        ref Slot slot = ref Probe(key);
        if (slot.PositionPlusOne != 0)
            return slot.PositionPlusOne - 1;
        slot = new Slot(key, position + 1);
        if (++Count * 2 > _slots.Length)
            Grow();
        return position;
    }

    public void Prefetch(ReadOnlySpan<ulong> keys)
    {
        Slot[] slots = _slots;
        foreach (ulong key in keys)
            Cache.Prefetch(ref slots[SeededHash.Place(key, slots.Length)]);
    }

    public void Prefetch(ulong key) => Cache.Prefetch(ref _slots[SeededHash.Place(key, _slots.Length)]);

    public void Clear()
    {
        if (Count * 32 < _slots.Length && _slots.Length > SmallestSize)
            _slots = new Slot[_slots.Length / 2];
        else if (Count > 0)
            Array.Clear(_slots);
        Count = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Slot Probe(ulong key)
    {
        Slot[] slots = _slots;
        int mask = slots.Length - 1;
        for (int i = SeededHash.Place(key, slots.Length); ; i = (i + 1) & mask)
        {
            ref Slot slot = ref slots[i];
            if (slot.Key == key || slot.PositionPlusOne == 0)
                return ref slot;
        }
    }

    private void Grow()
    {
        Slot[] old = _slots;
        _slots = new Slot[old.Length * 2];
        foreach (Slot slot in old)
        {
            if (slot.PositionPlusOne != 0)
                Probe(slot.Key) = slot;
        }
    }

    [StructLayout(LayoutKind.Sequential, Pack = 4)]
    private readonly record struct Slot(ulong Key, int PositionPlusOne);
}
