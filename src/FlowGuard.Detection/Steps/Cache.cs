using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace FlowGuard.Detection.Steps;

/// <summary>The large tables are read at random, so a loop asks for a flow's places some flows before it needs them.</summary>
internal static class Cache
{
    /// <summary>How many flows ahead to ask: enough work to cover a wait for main memory.</summary>
    public const int Lead = 8;

    // A prefetch cannot fault, so it does not matter if the collector moves the array.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void Prefetch<T>(ref T place)
    {
        if (Sse.IsSupported)
            Sse.Prefetch0(Unsafe.AsPointer(ref place));
    }
}
