using System.Runtime.CompilerServices;

namespace FlowGuard.Flows;

/// <summary>
/// The hash of tables keyed by traffic. Its seed differs in every process, so that nobody can craft colliding keys;
/// no result may depend on its values.
/// </summary>
internal static class SeededHash
{
    private static readonly ulong First = (ulong)Random.Shared.NextInt64() | 1;
    private static readonly ulong Second = (ulong)Random.Shared.NextInt64() | (1UL << 63);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Of(ulong a, ulong b) => Fold(Fold(a ^ First, b ^ Second), 0x9E3779B97F4A7C15);

    /// <summary>A place below a size, for a key that is well mixed already: Dietzfelbinger's multiply-shift.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Place(ulong key, int size) => (int)((((key * First) >> 32) * (uint)size) >> 32);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Fold(ulong a, ulong b) => Math.BigMul(a, b, out ulong low) ^ low;
}
