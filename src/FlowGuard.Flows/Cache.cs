using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace FlowGuard.Flows;

/// <summary>
/// The large tables are read at random, so a loop asks for the places of a batch of flows before it needs them. Without that, a
/// log of many peers takes a third more processor time: 5% in pairing, 6% in the shards, and most of the rest in Bloom filters.
/// A dense capture takes 9% more in the flow table.
/// </summary>
internal static class Cache
{
    /// <summary>
    /// Flows in a batch. A prefetch waits for its page-table walk, and the walks overlap only where the prefetches stand
    /// back to back, so keys are worked out first and asked for in a loop of their own. With many more under way, an AMD
    /// processor leaves some undone.
    /// </summary>
    public const int Batch = 16;

    public const int Line = 64;

    /// <summary>The batch that begins at a place. The last may be shorter.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<T> BatchAt<T>(ReadOnlySpan<T> all, int place) =>
        all.Slice(place, Math.Min(Batch, all.Length - place));

    // A prefetch cannot fault, so it does not matter if the collector moves the array.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void Prefetch<T>(ref T place)
    {
        if (Sse.IsSupported)
            Sse.Prefetch0(Unsafe.AsPointer(ref place));
    }

    /// <summary>Asks for the first cache lines of an object, if there is one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void PrefetchObject(object? item, int lines)
    {
        byte* start = (byte*)Unsafe.As<object?, nint>(ref item);
        for (int line = 0; Sse.IsSupported && item is not null && line < lines; line++)
            Sse.Prefetch0(start + (line * Line));
    }
}
