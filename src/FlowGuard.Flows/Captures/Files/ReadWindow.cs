using System.Runtime.CompilerServices;

namespace FlowGuard.Flows.Captures.Files;

/// <summary>
/// A view of the next bytes of a stream, so that records are decoded where they were read. It is always filled, so what it
/// shows does not depend on how a pipe delivers the bytes.
/// </summary>
internal sealed class ReadWindow(Stream input)
{
    // Small enough to stay in the processor's second-level cache between the read and the decoding.
    private const int FullSize = 256 * 1024;

    // The window doubles with each read, so that a small file needs no large buffer.
    private int _size = 4096;
    private int _start, _end;
    private bool _hasEnded;

    public byte[] Buffer { get; private set; } = [];

    /// <summary>The place in <see cref="Buffer"/> of the next byte.</summary>
    public int Offset => _start;

    public int Available => _end - _start;

    /// <summary>While this is set, the bytes that were shown stay in place, and no more are read.</summary>
    public bool IsHeld { get; set; }

    /// <summary>Shows the next bytes without taking them; false where the stream or the held window ends first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryPeek(int length, out ReadOnlySpan<byte> bytes)
    {
        bool enough = Available >= length || (!IsHeld && Fill(Buffer, length));
        bytes = enough ? new ReadOnlySpan<byte>(Buffer, _start, length) : default;
        return enough;
    }

    public void Advance(int length) => _start += length;

    /// <summary>Goes on in another buffer, or a new one where that does not fit, and leaves the last as it is.</summary>
    public void MoveTo(byte[] spare)
    {
        IsHeld = false;
        Fill(spare.Length > FullSize ? [] : spare, Available);
    }

    private bool Fill(byte[] target, int length)
    {
        int size = _hasEnded ? Available : Math.Max(length, _size = Math.Min(2 * _size, FullSize));
        if (target.Length < size)
            target = new byte[size];
        Buffer.AsSpan(_start, Available).CopyTo(target);
        (Buffer, _start, _end) = (target, 0, Available);
        if (_end < size)
            _end += input.ReadAtLeast(target.AsSpan(_end..size), size - _end, throwOnEndOfStream: false);
        _hasEnded |= _end < size;
        return _end >= length;
    }
}
