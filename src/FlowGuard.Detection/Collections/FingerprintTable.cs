using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Collections;

/// <summary>
/// Maps fingerprints to values that lie in its own slots, so that one prefetch brings both. A dictionary takes two dependent
/// reads, and cannot be prefetched. The slots are placed by the seeded hash.
/// </summary>
internal sealed class FingerprintTable<T>
{
    private const int SmallestSize = 256;

    // A copy, since a native build asks at each use of a static field whether it has been set.
    private readonly ulong _multiplier = SeededHash.Multiplier;

    // A slot whose key is zero is empty, so that key's value has the slot after the others.
    private Slot[] _slots = new Slot[SmallestSize + 1];
    private bool _hasZero;

    public int Count { get; private set; }

    private int Size => _slots.Length - 1;

    /// <summary>The value of a key, or the default.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T? Find(ulong key) => Probe(key).Value;

    public bool Contains(ulong key) => key == 0 ? _hasZero : Probe(key).Key == key;

    /// <summary>The place of a key's value, valid until the next key is added.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref T FindOrAdd(ulong key, out bool isNew)
    {
        ref Slot slot = ref Probe(key);
        isNew = key == 0 ? !_hasZero : slot.Key == 0;
        if (!isNew)
            return ref slot.Value;
        slot.Key = key;
        _hasZero |= key == 0;
        return ref ++Count * 2 > Size ? ref Grow(key) : ref slot.Value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Prefetch(ulong key) => Cache.Prefetch(ref _slots[SeededHash.Place(key, _multiplier, Size)]);

    public void Clear()
    {
        if (Count * 32 < Size && Size > SmallestSize)
            _slots = new Slot[(Size / 2) + 1];
        else if (Count > 0)
            Array.Clear(_slots);
        (Count, _hasZero) = (0, false);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Slot Probe(ulong key)
    {
        Slot[] slots = _slots;
        int size = slots.Length - 1;
        if (key == 0)
            return ref slots[size];
        for (int i = SeededHash.Place(key, _multiplier, size); ; i = (i + 1) & (size - 1))
        {
            ref Slot slot = ref slots[i];
            if (slot.Key == key || slot.Key == 0)
                return ref slot;
        }
    }

    private ref T Grow(ulong added)
    {
        Slot[] old = _slots;
        _slots = new Slot[(2 * Size) + 1];
        _slots[^1] = old[^1];
        foreach (ref readonly Slot slot in old.AsSpan())
        {
            if (slot.Key != 0)
                Probe(slot.Key) = slot;
        }

        return ref Probe(added).Value;
    }

    [StructLayout(LayoutKind.Sequential, Pack = 4)]
    private struct Slot
    {
        public ulong Key;
        public T Value;
    }
}
