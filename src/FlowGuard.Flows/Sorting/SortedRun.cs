namespace FlowGuard.Flows.Sorting;

/// <summary>A cursor over sorted flows, which are in memory or in the spill file.</summary>
internal sealed class SortedRun
{
    private readonly SpillFile? _file;
    private Flow[] _buffer = [];
    private int _next, _end, _unread;
    private long _offset;

    public SortedRun(Flow[] flows, int count) => (_buffer, _end) = (flows, count);

    public SortedRun(SpillFile file, long offset, int count) => (_file, _offset, _unread) = (file, offset, count);

    public ref readonly Flow Current => ref _buffer[_next];

    /// <summary>The flows at hand, from the current one on.</summary>
    public ReadOnlySpan<Flow> Buffered => _buffer.AsSpan(_next, _end - _next);

    public void Open(int bufferSize)
    {
        if (_file is null)
            return;
        _buffer = new Flow[Math.Min(bufferSize, _unread)];
        Advance(0);
    }

    /// <summary>Moves past some of the buffered flows, and says whether any flow is left.</summary>
    public bool Advance(int count)
    {
        _next += count;
        if (_next < _end)
            return true;
        if (_unread == 0)
            return false;
        (_next, _end) = (0, Math.Min(_buffer.Length, _unread));
        _offset = _file!.Read(_offset, _buffer.AsSpan(0, _end));
        _unread -= _end;
        return true;
    }
}
