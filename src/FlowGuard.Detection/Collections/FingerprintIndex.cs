using System.Runtime.CompilerServices;

namespace FlowGuard.Detection.Collections;

/// <summary>Maps fingerprints to positions in a caller's list.</summary>
internal readonly struct FingerprintIndex()
{
    private readonly FingerprintTable<int> _positionsPlusOne = new();

    /// <summary>The position stored for a key, or -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Find(ulong key) => _positionsPlusOne.Find(key) - 1;

    /// <summary>The position stored for a key; a new key is given <paramref name="position"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int FindOrAdd(ulong key, int position)
    {
        ref int stored = ref _positionsPlusOne.FindOrAdd(key, out bool isNew);
        return (isNew ? stored = position + 1 : stored) - 1;
    }

    public void Clear() => _positionsPlusOne.Clear();
}
