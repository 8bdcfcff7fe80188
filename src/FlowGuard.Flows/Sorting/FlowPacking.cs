using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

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

    /// <summary>Returns the number of bytes used.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Pack(in Flow flow, in Flow previous, Span<byte> packed)
    {
        ReadOnlySpan<ulong> words = MemoryMarshal.Cast<Flow, ulong>(new ReadOnlySpan<Flow>(in flow));
        ReadOnlySpan<ulong> before = MemoryMarshal.Cast<Flow, ulong>(new ReadOnlySpan<Flow>(in previous));
        ulong lengths = 0;
        int at = HeaderSize;
        for (int i = 0; i < words.Length; i++)
        {
            ulong change = words[i] ^ before[i];
            int length = (71 - BitOperations.LeadingZeroCount(change)) >> 3;
            BinaryPrimitives.WriteUInt64LittleEndian(packed[at..], change);
            lengths |= (ulong)length << (LengthBits * i);
            at += length;
        }

        BinaryPrimitives.WriteUInt32LittleEndian(packed, (uint)lengths);
        BinaryPrimitives.WriteUInt16LittleEndian(packed[4..], (ushort)(lengths >> 32));
        return at;
    }

    /// <summary>Turns the previous flow into the packed one, and returns the number of bytes used.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Unpack(ReadOnlySpan<byte> packed, ref Flow flow)
    {
        ulong lengths = BinaryPrimitives.ReadUInt64LittleEndian(packed);
        int at = HeaderSize;
        foreach (ref ulong word in MemoryMarshal.Cast<Flow, ulong>(new Span<Flow>(ref flow)))
        {
            // In two shifts, because one by 64 would be taken as none.
            int length = (int)lengths & 15;
            word ^= BinaryPrimitives.ReadUInt64LittleEndian(packed[at..]) & ((1UL << (4 * length) << (4 * length)) - 1);
            at += length;
            lengths >>= LengthBits;
        }

        return at;
    }
}
