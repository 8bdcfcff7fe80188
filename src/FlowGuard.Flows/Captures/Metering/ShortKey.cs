using System.Numerics;
using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures.Metering;

/// <summary>A <see cref="ConversationKey"/> in two words: whole for IPv4, and with its addresses hashed for IPv6.</summary>
/// <param name="Ends">The lower IPv4 address and then the upper, or the hash.</param>
/// <param name="Rest">As in the whole key, with <see cref="Hashed"/> where that applies.</param>
internal readonly record struct ShortKey(ulong Ends, ulong Rest)
{
    public const ulong Hashed = 1UL << 63;

    /// <summary>
    /// The key of TCP or UDP over IPv4, and which end sent it, as <see cref="ConversationKey.Of"/> has them. The source's address
    /// and port are the high halves of their words.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ShortKey OfV4(ulong addresses, uint ports, byte protocol, out int sender)
    {
        ulong reversed = BitOperations.RotateLeft(addresses, 32);
        sender = addresses > reversed ? 1 : 0;
        if (addresses == reversed)
            sender = ports >> 16 > (ushort)ports ? 1 : 0;
        return new(
            BitOperations.RotateLeft(addresses, 32 * sender),
            ((ulong)BitOperations.RotateLeft(ports, 16 * sender) << 16) | ((ulong)protocol << 8) | 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Matches(in ShortKey other) => ((Ends ^ other.Ends) | (Rest ^ other.Rest)) == 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Hash() => SeededHash.Of(Ends, Rest);

    /// <summary>Sixteen bits, for a small table: quicker than <see cref="Hash"/>, and less even.</summary>
    /// <param name="multiplier"><see cref="SeededHash.Multiplier"/>, which a loop keeps in a register.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Place(ulong multiplier) => (int)((((Ends * multiplier) + Rest) * multiplier) >> 48);
}
