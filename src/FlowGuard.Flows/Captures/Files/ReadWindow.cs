using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures.Files;

/// <summary>A view of the next bytes of a stream, so that records are decoded where they were read.</summary>
internal sealed class ReadWindow(Stream input)
{
    // Small enough to stay in the processor's second-level cache between the read and the decoding.
    private const int FullSize = 128 * 1024;

    private byte[] _buffer = new byte[4096];
    private int _start, _end;

    public int Available => _end - _start;

    /// <summary>Shows the next bytes without taking them; false where the stream ends first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryPeek(int length, out ReadOnlySpan<byte> bytes)
    {
        bool enough = Available >= length || Fill(length);
        bytes = enough ? new ReadOnlySpan<byte>(_buffer, _start, length) : default;
        return enough;
    }

    public void Advance(int length) => _start += length;

    private bool Fill(int length)
    {
        bool outgrown = length > _buffer.Length || (_end == _buffer.Length && _buffer.Length < FullSize);
        byte[] target = outgrown ? new byte[Math.Max(length, 2 * _buffer.Length)] : _buffer;
        _buffer.AsSpan(_start, Available).CopyTo(target);
        (_buffer, _start, _end) = (target, 0, Available);
        _end += input.ReadAtLeast(_buffer.AsSpan(_end), length - _end, throwOnEndOfStream: false);
        return _end >= length;
    }
}
