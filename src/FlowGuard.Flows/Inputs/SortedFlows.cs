using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Sorting;

namespace FlowGuard.Flows.Inputs;

/// <summary>
/// The flows of any number of inputs in their total order, which begins with the start time, in bounded memory: an external
/// merge sort. Runs are sorted while reading goes on, and the next batch is merged while the caller works on the last.
/// Name records are given among the flows, but are in no count or time of flows.
/// One other thread may take flows before reading has ended, with <see cref="NextEarly"/>.
/// </summary>
internal sealed class SortedFlows : IDisposable
{
    // One run of 3 MB is filled while another is sorted. Packed runs stay in memory only up to some 300,000 flows,
    // because the first touch of fresh memory costs more than a write to the file cache.
    private const int RunSize = 1 << 15;
    private const int ResidentBytes = 8 << 20;

    // Batches as large as a run pushed the caller's tables out of the processor's cache.
    private const int BatchSize = 1 << 11;

    private readonly RunSorter _sorter = new();
    private readonly Coverage _coverage = new();
    private readonly GrowingMerge _merge = new();
    private readonly MacFilter _macs = new();
    private readonly RunStore _store;
    private readonly int _batchSize;
    private Flow[] _filling;
    private Flow[]? _sorted;
    private int _filled, _given;
    private Task _sorting = Task.CompletedTask;
    private bool _isMerged, _isResumed;
    private Task<int>? _merging;
    private Flow[] _batch = [], _nextBatch = [];

    internal SortedFlows(int runSize = RunSize, long residentBytes = ResidentBytes)
    {
        _filling = GC.AllocateUninitializedArray<Flow>(runSize);
        _store = new RunStore(residentBytes);
        _batchSize = Math.Min(BatchSize, runSize);
    }

    public long Count { get; private set; }

    public long NameCount { get; private set; }

    /// <summary>Whether another thread merges the next batch. That only costs where the caller keeps every core busy.</summary>
    public bool MergesAhead { get; set; } = true;

    /// <summary>The flows that have been given so far.</summary>
    public long Taken { get; private set; }

    /// <summary>The bad records that were left out.</summary>
    public long Skipped { get; private set; }

    /// <summary>What the inputs were taken for.</summary>
    public InputDescription Description { get; private set; } = new();

    /// <summary>The earliest start time; 0 where there are no flows.</summary>
    public long First => _coverage.First;

    /// <summary>The latest start time; 0 where there are no flows.</summary>
    public long Last => _coverage.Last;

    /// <summary>
    /// The time covered, where a gap of over 30 minutes counts as nothing, so that a wild timestamp does not stretch it.
    /// </summary>
    public long ActiveSpan => _coverage.ActiveSpan();

    /// <summary>Reads files, folders or - to their end. Cancelling keeps what has been read.</summary>
    /// <exception cref="InputException">An input cannot be used.</exception>
    public static SortedFlows Read(
        IEnumerable<string> inputs,
        ReadOptions options,
        Action<string> warn,
        Action<ReadProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        var flows = new SortedFlows();
        try
        {
            flows.Read(new InputSet(inputs, options, warn), progress, cancellation);
            return flows;
        }
        catch
        {
            flows.Dispose();
            throw;
        }
    }

    /// <summary>Reads all the inputs that there are to be. Cancelling keeps what has been read.</summary>
    /// <exception cref="InputException">An input cannot be used.</exception>
    public void Read(InputSet files, Action<ReadProgress>? progress, CancellationToken cancellation)
    {
        files.Read(AddWithoutRepeats, progress, cancellation);
        Skipped = files.Skipped;
        Description = files.Description;
        Complete();
    }

    /// <summary>
    /// Waits for flows that are probably the next, and start before a limit. They are valid until the next call. There are none
    /// once reading has ended, or a flow has been read that belongs before some that were given.
    /// </summary>
    public Span<Flow> NextEarly(Func<InputExtent, long> limit)
    {
        if (_batch.Length == 0)
            _batch = new Flow[_batchSize];
        int count = _merge.FillEarly(_batch, limit);
        Taken += _batch.AsSpan(0, count).CountFlows();
        return _batch.AsSpan(0, count);
    }

    /// <summary>Makes <see cref="NextEarly"/> give no more, as the end of reading does.</summary>
    public void EndEarlyFlows() => _merge.Close();

    /// <summary>Whether the flows given early were the first. If not, <see cref="Next"/> starts from the beginning.</summary>
    public bool TryResume()
    {
        bool wereFirst = _merge.TryResume();
        Taken = wereFirst ? Taken : 0;
        return wereFirst;
    }

    /// <summary>The next flows, valid until the next call; none at the end.</summary>
    public Span<Flow> Next()
    {
        Span<Flow> flows = _isMerged ? NextMerged() : _filling.AsSpan(_given, Math.Min(_batchSize, _filled - _given));
        _given += _isMerged ? 0 : flows.Length;
        Taken += NameCount == 0 ? flows.Length : flows.CountFlows();
        return flows;
    }

    public void Dispose()
    {
        // Unlike Wait, this does not throw a failure that has been reported already, or that nobody is left to hear.
        Task.WaitAny(_sorting);
        Task.WaitAny(_merging ?? Task.CompletedTask);
        _store.Dispose();
    }

    internal void Add(ReadOnlySpan<Flow> flows)
    {
        int real = flows.CountFlows();
        Count += real;
        NameCount += flows.Length - real;
        while (!flows.IsEmpty)
        {
            if (_filled == _filling.Length)
                StartNextRun();
            int count = Math.Min(flows.Length, _filling.Length - _filled);
            flows[..count].CopyTo(_filling.AsSpan(_filled));
            _filled += count;
            flows = flows[count..];
        }
    }

    internal void Complete()
    {
        _sorting.GetAwaiter().GetResult();
        EndEarlyFlows();
        _isMerged = _sorted is not null;
        if (!_isMerged)
        {
            Sort(_filling.AsSpan(0, _filled));
            return;
        }

        Store(_filling.AsSpan(0, _filled));
        (_filling, _sorted) = ([], null);
    }

    private void AddWithoutRepeats(ReadOnlySpan<Flow> records)
    {
        int from = 0;
        for (int i = 0; i < records.Length; i++)
        {
            if (!records[i].IsName || !_macs.IsRepeat(records[i]))
                continue;
            Add(records[from..i]);
            from = i + 1;
        }

        Add(records[from..]);
    }

    private Span<Flow> NextMerged()
    {
        if (!_isResumed)
        {
            _isResumed = true;
            TryResume();
            (_batch, _nextBatch) = (new Flow[_batchSize], new Flow[_batchSize]);
        }

        int count = _merging?.GetAwaiter().GetResult() ?? _merge.Fill(_nextBatch);
        (_batch, _nextBatch) = (_nextBatch, _batch);
        _merging = count > 0 && MergesAhead ? Task.Run(() => _merge.Fill(_nextBatch)) : null;

        // Freeing a large temporary file takes a while, in which other threads still work on the last flows.
        if (count == 0)
            _store.Dispose();
        return _batch.AsSpan(0, count);
    }

    private void StartNextRun()
    {
        _sorting.GetAwaiter().GetResult();
        Flow[] full = _filling;
        (_filling, _filled, _sorted) = (_sorted ?? GC.AllocateUninitializedArray<Flow>(full.Length), 0, full);
        _sorting = Task.Run(() => Store(full));
    }

    private void Store(Span<Flow> run)
    {
        Sort(run);
        _merge.Add(_store.Add(run), _coverage);
    }

    private void Sort(Span<Flow> run)
    {
        _sorter.Sort(run);
        _coverage.Add(run);
    }
}
