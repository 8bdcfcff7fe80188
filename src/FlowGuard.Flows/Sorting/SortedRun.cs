namespace FlowGuard.Flows.Sorting;

/// <summary>A cursor over sorted, packed flows, which are in memory or in the spill file.</summary>
internal sealed class SortedRun
{
    private readonly SpillFile? _file;
    private byte[] _packed = [];
    private Flow _current;
    private int _at, _left;
    private long _offset;

    /// <summary>A run whose bytes are followed by <see cref="FlowPacking.Room"/> to spare.</summary>
    public SortedRun(byte[] packed, int count) => (_packed, _left) = (packed, count);

    public SortedRun(SpillFile file, long offset, int count) => (_file, _offset, _left) = (file, offset, count);

    public ref readonly Flow Current => ref _current;

    /// <summary>Moves to the first flow.</summary>
    public void Open(int bufferSize)
    {
        if (_file is not null)
            _file.Read(_offset, _packed = new byte[bufferSize]);
        Advance();
    }

    /// <summary>Moves to the next flow, if there is one.</summary>
    public bool Advance()
    {
        if (_left == 0)
            return false;
        if (_at + FlowPacking.Room > _packed.Length)
        {
            (_offset, _at) = (_offset + _at, 0);
            _file!.Read(_offset, _packed);
        }

        _at += FlowPacking.Unpack(_packed.AsSpan(_at), ref _current);
        _left--;
        return true;
    }
}
