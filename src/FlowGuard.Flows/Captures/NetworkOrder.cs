using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures;

/// <summary>Reads big-endian numbers at an offset. Callers check the length first.</summary>
internal static class NetworkOrder
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ushort U16(this ReadOnlySpan<byte> data, int offset) =>
        BinaryPrimitives.ReadUInt16BigEndian(data.Slice(offset, 2));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint U32(this ReadOnlySpan<byte> data, int offset) =>
        BinaryPrimitives.ReadUInt32BigEndian(data.Slice(offset, 4));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong U48(this ReadOnlySpan<byte> data, int offset) => ((ulong)data.U16(offset) << 32) | data.U32(offset + 2);

    /// <summary>
    /// What follows a header; empty where the header does not fit, which the next decoder reports as cut short.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> After(this ReadOnlySpan<byte> data, long length) =>
        (ulong)length <= (ulong)data.Length ? data[(int)length..] : default;
}
