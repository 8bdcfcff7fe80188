namespace FlowGuard.Flows.Sorting;

/// <summary>Keeps sorted runs packed: in memory up to a limit, then in a temporary file.</summary>
internal sealed class RunStore(long residentBytes) : IDisposable
{
    private readonly SpillFile _spill = new();
    private byte[] _packed = [];
    private long _used;

    public List<SortedRun> Runs { get; } = [];

    public void Add(ReadOnlySpan<Flow> run)
    {
        if (_packed.Length <= run.Length * FlowPacking.Room)
            _packed = GC.AllocateUninitializedArray<byte>((run.Length + 1) * FlowPacking.Room);
        int length = FlowPacking.Pack(run[0], default, _packed);
        for (int i = 1; i < run.Length; i++)
            length += FlowPacking.Pack(in run[i], in run[i - 1], _packed.AsSpan(length));
        _used += length;
        Runs.Add(_used <= residentBytes
            ? new SortedRun(_packed[..(length + FlowPacking.Room)], run.Length)
            : new SortedRun(_spill, _spill.Append(_packed.AsSpan(0, length)), run.Length));
    }

    public void Dispose() => _spill.Dispose();
}
