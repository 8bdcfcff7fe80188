namespace FlowGuard.Flows.Sorting;

/// <summary>
/// A cursor over sorted, packed flows, which are in memory or in the spill file. It has a read buffer only between its first
/// flow and its last, so an input that is in order needs one buffer however long it is.
/// </summary>
internal sealed class SortedRun
{
    private readonly SpillFile? _file;
    private readonly Flow _first;
    private readonly long _start;
    private readonly int _count;
    private byte[] _packed = [];
    private Flow _current;
    private int _at, _left;
    private long _offset;

    /// <summary>A run whose flows after the first are packed, and followed by <see cref="FlowPacking.Room"/> to spare.</summary>
    public SortedRun(ReadOnlySpan<Flow> flows, byte[] packed)
    {
        (_first, LastStart, _count, _packed) = (flows[0], flows[^1].Start, flows.Length, packed);
        Rewind();
    }

    public SortedRun(ReadOnlySpan<Flow> flows, SpillFile file, long offset)
        : this(flows, []) => (_file, _start, _offset) = (file, offset, offset);

    public long FirstStart => _first.Start;

    public long LastStart { get; }

    public ref readonly Flow Current => ref _current;

    /// <summary>Moves to the first flow.</summary>
    public void Rewind()
    {
        (_current, _left, _offset, _at) = (_first, _count - 1, _start, 0);
        ReleaseBuffer();
    }

    /// <summary>Moves to the next flow, if there is one.</summary>
    public bool Advance(int bufferSize)
    {
        if (_left == 0)
        {
            ReleaseBuffer();
            return false;
        }

        if (_at + FlowPacking.Room > _packed.Length)
        {
            (_offset, _at) = (_offset + _at, 0);
            _file!.Read(_offset, _packed.Length > 0 ? _packed : _packed = new byte[bufferSize]);
        }

        _at += FlowPacking.Unpack(_packed.AsSpan(_at), ref _current);
        _left--;
        return true;
    }

    private void ReleaseBuffer() => _packed = _file is null ? _packed : [];
}
