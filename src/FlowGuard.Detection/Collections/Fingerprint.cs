using System.Runtime.CompilerServices;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Collections;

/// <summary>64-bit names for keys, the same in every process so that they can be saved.</summary>
internal static class Fingerprint
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Of(Address address) => Mix(address.High == 0 ? address.Low : address.Low ^ Mix(address.High));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Of(ulong first, ulong second, ulong detail) => Mix(Mix(first + detail) ^ second);

    // The finaliser of SplitMix64, a bijection that leaves zero as it is.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Mix(ulong value)
    {
        value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9;
        value = (value ^ (value >> 27)) * 0x94D049BB133111EB;
        return value ^ (value >> 31);
    }
}
