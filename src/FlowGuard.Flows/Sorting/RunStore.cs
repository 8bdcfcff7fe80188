namespace FlowGuard.Flows.Sorting;

/// <summary>Keeps sorted runs packed: in memory up to a limit, then in a temporary file.</summary>
internal sealed class RunStore(long residentBytes) : IDisposable
{
    private readonly SpillFile _spill = new();
    private byte[] _packed = [];
    private long _used;

    public SortedRun Add(ReadOnlySpan<Flow> run)
    {
        if (_packed.Length < run.Length * FlowPacking.Room)
            _packed = GC.AllocateUninitializedArray<byte>(run.Length * FlowPacking.Room);
        int length = 0;
        for (int i = 1; i < run.Length; i++)
            length += FlowPacking.Pack(in run[i], in run[i - 1], _packed.AsSpan(length));
        _used += length;
        return _used <= residentBytes
            ? new SortedRun(run, _packed[..(length + FlowPacking.Room)])
            : new SortedRun(run, _spill, _spill.Append(_packed.AsSpan(0, length)));
    }

    public void Dispose() => _spill.Dispose();
}
