using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace FlowGuard.Flows;

/// <summary>
/// The hash of tables keyed by traffic. Its seed differs in every process, so that nobody can craft colliding keys;
/// no result may depend on its values. It is Thorup's pair-multiply-shift, which needs no 128-bit product: processors
/// without BMI2 would take four multiplications for one.
/// </summary>
internal static class SeededHash
{
    private static readonly Seeds Seed = Draw();

    /// <summary>For <see cref="Place"/>.</summary>
    public static ulong Multiplier => Seed[0];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Of(ulong a, ulong b) => Finish(Term(a, Seed[0], Seed[1]) + Term(b, Seed[2], Seed[3]));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Of(in Address a, in Address b, ulong detail) => Finish(
        Term(a.High, Seed[0], Seed[1]) + Term(a.Low, Seed[2], Seed[3])
        + Term(b.High, Seed[4], Seed[5]) + Term(b.Low, Seed[6], Seed[7]) + Term(detail, Seed[8], Seed[9]));

    /// <summary>A place below a size, for a key that is well mixed already: Dietzfelbinger's multiply-shift.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Place(ulong key, ulong multiplier, int size) => (int)((((key * multiplier) >> 32) * (uint)size) >> 32);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Term(ulong word, ulong first, ulong second) => ((uint)word + first) * ((word >> 32) + second);

    // The sums of consecutive addresses are evenly spaced, and would fall in clusters with some seeds.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Finish(ulong sum) => (int)(((sum ^ (sum >> 32)) * 0x9E3779B97F4A7C15) >> 32);

    private static Seeds Draw()
    {
        Seeds seeds = default;
        Random.Shared.NextBytes(MemoryMarshal.AsBytes((Span<ulong>)seeds));
        seeds[0] |= 1;
        return seeds;
    }

    [InlineArray(10)]
    private struct Seeds
    {
        private ulong _first;
    }
}
