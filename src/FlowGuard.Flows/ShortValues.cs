using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Flows;

/// <summary>
/// Reads the commonest values without a branch for each character, since their lengths cannot be predicted. Each method takes
/// a value's length and a text that starts with it, of which it looks at <see cref="Reach"/> bytes. It refuses all that is not
/// plain, which the general parsers then read or refuse.
/// </summary>
internal static class ShortValues
{
    public const int Reach = 16;

    /// <summary>Reads one to eight digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryParseDigits(ReadOnlySpan<byte> text, int length, out long value)
    {
        const ulong Zeros = 0x3030303030303030, HighHalves = 0xF0F0F0F0F0F0F0F0, Sixes = 0x0606060606060606;
        ulong digits = (BinaryPrimitives.ReadUInt64LittleEndian(text) ^ Zeros) << (64 - (8 * length));

        // Neighbours are joined to numbers of two digits, then of four, then of eight.
        ulong pairs = ((digits * ((10 << 8) + 1)) >> 8) & 0x00FF00FF00FF00FF;
        ulong fours = ((pairs * ((100 << 16) + 1)) >> 16) & 0x0000FFFF0000FFFF;
        value = (long)((fours * ((10_000UL << 32) + 1)) >> 32);
        return (uint)(length - 1) < sizeof(ulong) && ((digits | (digits + Sixes)) & HighHalves) == 0;
    }

    /// <summary>Reads a dotted IPv4 address.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryParseV4(ReadOnlySpan<byte> text, int length, out uint address)
    {
        address = 0;
        var bytes = Vector128.Create(text);
        uint inside = (1u << length) - 1;
        uint dots = Vector128.Equals(bytes, Vector128.Create((byte)'.')).ExtractMostSignificantBits() & inside;
        uint digits = Vector128.LessThan(bytes - Vector128.Create((byte)'0'), Vector128.Create((byte)10))
            .ExtractMostSignificantBits() & inside;
        uint later = dots & (dots - 1), last = later & (later - 1);

        // Three dots, each between digits, and no four digits in a row.
        if (length >= Reach || (dots | digits) != inside || last == 0 || (last & (last - 1)) != 0
            || ((dots & ~((digits << 1) & (digits >> 1))) | (digits & (digits >> 1) & (digits >> 2) & (digits >> 3))) != 0)
            return false;
        int first = BitOperations.TrailingZeroCount(dots), second = BitOperations.TrailingZeroCount(later);
        int third = BitOperations.TrailingZeroCount(last);
        uint a = Octet(text, 0, first), b = Octet(text, first + 1, second);
        uint c = Octet(text, second + 1, third), d = Octet(text, third + 1, length);
        address = (a << 24) | (b << 16) | (c << 8) | d;
        return (a | b | c | d) <= byte.MaxValue;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Octet(ReadOnlySpan<byte> text, int start, int end)
    {
        ulong digits = (BinaryPrimitives.ReadUInt32LittleEndian(text.Slice(start, 4)) << (8 * (start - end))) & 0x0F0F0F00;
        return (uint)((100 * (byte)(digits >> 8)) + (10 * (byte)(digits >> 16))) + (uint)(digits >> 24);
    }
}
