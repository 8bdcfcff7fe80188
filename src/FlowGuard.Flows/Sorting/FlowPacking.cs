using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace FlowGuard.Flows.Sorting;

/// <summary>
/// Packs a flow to about two fifths of its size, so that more of a sort stays in memory: each of its 64-bit words is XORed
/// with that of the flow before, and stored without its leading zero bytes. The form lasts only as long as the process.
/// </summary>
internal static class FlowPacking
{
    /// <summary>The room that packing or unpacking one flow may touch.</summary>
    public const int Room = 128;

    // Four bits of length for each of a flow's twelve words.
    private const int HeaderSize = 6, LengthBits = 4;

    // A word's length, given a bit for each of its bytes that is zero. Scanning for leading zeros is slow on AMD's processors.
    private static readonly byte[] LengthOf =
        [.. Enumerable.Range(0, byte.MaxValue + 1).Select(zeros => (byte)(8 - byte.LeadingZeroCount((byte)~zeros)))];

    private static ReadOnlySpan<ulong> Masks =>
    [
        0, 0xFF, 0xFFFF, 0xFF_FFFF, 0xFFFF_FFFF, 0xFF_FFFF_FFFF, 0xFFFF_FFFF_FFFF, 0xFF_FFFF_FFFF_FFFF, ulong.MaxValue,
    ];

    /// <summary>Returns the number of bytes used.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Pack(in Flow flow, in Flow previous, Span<byte> packed)
    {
        ReadOnlySpan<Vector128<ulong>> pairs = MemoryMarshal.Cast<Flow, Vector128<ulong>>(new ReadOnlySpan<Flow>(in flow));
        ReadOnlySpan<Vector128<ulong>> before = MemoryMarshal.Cast<Flow, Vector128<ulong>>(new ReadOnlySpan<Flow>(in previous));

        // A flow is smaller than its room, which is checked once.
        ref byte first = ref packed[..Room][0];
        ReadOnlySpan<byte> lengthOf = LengthOf.AsSpan(0, byte.MaxValue + 1);
        ulong lengths = 0;
        nuint at = HeaderSize;
        for (int i = 0; i < pairs.Length; i++)
        {
            Vector128<ulong> change = pairs[i] ^ before[i];
            uint zeros = Vector128.Equals(change.AsByte(), Vector128<byte>.Zero).ExtractMostSignificantBits();
            (uint low, uint high) = (lengthOf[(byte)zeros], lengthOf[(byte)(zeros >> 8)]);
            Unsafe.WriteUnaligned(ref Unsafe.Add(ref first, at), change[0]);
            Unsafe.WriteUnaligned(ref Unsafe.Add(ref first, at + low), change[1]);
            lengths = BitOperations.RotateRight(lengths | low | (high << LengthBits), 2 * LengthBits);
            at += low + high;
        }

        lengths >>= 64 - (8 * HeaderSize);
        BinaryPrimitives.WriteUInt32LittleEndian(packed, (uint)lengths);
        BinaryPrimitives.WriteUInt16LittleEndian(packed[4..], (ushort)(lengths >> 32));
        return (int)at;
    }

    /// <summary>Turns the previous flow into the packed one, and returns the number of bytes used.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Unpack(ReadOnlySpan<byte> packed, ref Flow flow)
    {
        // No length over eight has a mask, so no word is read from beyond the room.
        ref byte first = ref MemoryMarshal.GetReference(packed[..Room]);
        ulong lengths = BinaryPrimitives.ReadUInt64LittleEndian(packed);
        nuint at = HeaderSize;
        foreach (ref ulong word in MemoryMarshal.Cast<Flow, ulong>(new Span<Flow>(ref flow)))
        {
            uint length = (uint)lengths & 15;
            word ^= Unsafe.ReadUnaligned<ulong>(ref Unsafe.Add(ref first, at)) & LittleEndian(Masks[(int)length]);
            at += length;
            lengths >>= LengthBits;
        }

        return (int)at;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong LittleEndian(ulong word) =>
        BitConverter.IsLittleEndian ? word : BinaryPrimitives.ReverseEndianness(word);
}
