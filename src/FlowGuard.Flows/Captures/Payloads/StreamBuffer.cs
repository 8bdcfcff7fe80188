namespace FlowGuard.Flows.Captures.Payloads;

/// <summary>The first bytes of a stream, put together from pieces in any order.</summary>
internal sealed class StreamBuffer
{
    /// <summary>One TLS record of the largest size, with its header. Later bytes are dropped.</summary>
    public const int Limit = (16 * 1024) + 5;

    // Holds a hello with a post-quantum key share.
    private const int FirstSize = 2560;

    private byte[] _bytes = new byte[FirstSize];
    private bool[] _isThere = new bool[FirstSize];
    private int _end, _contiguous;

    /// <summary>The bytes before the first gap.</summary>
    public ReadOnlySpan<byte> Start => _bytes.AsSpan(0, _contiguous);

    public bool IsEmpty => _end == 0;

    /// <summary>Adds a piece, which may begin before the stream's start.</summary>
    public void Add(long offset, ReadOnlySpan<byte> piece)
    {
        piece = piece.After(Math.Max(0, -offset));
        if (offset >= Limit || piece.IsEmpty)
            return;
        int from = (int)Math.Max(0, offset), length = Math.Min(piece.Length, Limit - from);
        _end = Math.Max(_end, from + length);
        if (_end > _bytes.Length)
        {
            Array.Resize(ref _bytes, Limit);
            Array.Resize(ref _isThere, Limit);
        }

        piece[..length].CopyTo(_bytes.AsSpan(from));
        _isThere.AsSpan(from, length).Fill(true);
        FindGap();
    }

    /// <summary>Moves the stream's start forward.</summary>
    public void Drop(int count)
    {
        int kept = Math.Max(0, _end - count);
        _bytes.AsSpan(_end - kept, kept).CopyTo(_bytes);
        _isThere.AsSpan(_end - kept, kept).CopyTo(_isThere);
        _isThere.AsSpan(kept.._end).Clear();
        _end = kept;
        _contiguous = 0;
        FindGap();
    }

    public void Clear() => Drop(_end);

    private void FindGap() =>
        _contiguous = _isThere.AsSpan(_contiguous.._end).IndexOf(false) is >= 0 and var gap ? _contiguous + gap : _end;
}
