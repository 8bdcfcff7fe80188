namespace FlowGuard.Flows.Reading;

/// <summary>Where a format puts one input's flows and complaints. One thread uses it at a time.</summary>
internal sealed class ReadContext(string name, ReadOptions options, Action<ReadOnlySpan<Flow>> deliver, Action<string> warn)
{
    private const int BatchSize = 1024;
    private const int ReportedSkips = 5;
    private readonly Flow[] _batch = new Flow[BatchSize];
    private int _pending;

    public string Name => name;

    public ReadOptions Options => options;

    public long Records { get; private set; }

    public long Skipped { get; private set; }

    public void Emit(in Flow flow)
    {
        Records++;
        _batch[_pending++] = flow;
        if (_pending == BatchSize)
            Flush();
    }

    /// <summary>Counts a bad record, and reports the first few. The place is such as "line 12" or "packet 7".</summary>
    public void Skip(string place, string cause)
    {
        if (options.Strict)
            throw Failure(place, cause);
        if (++Skipped <= ReportedSkips)
            warn($"{name}, {place}: {cause}; skipped");
    }

    public void Warn(string message) => warn($"{name}: {message}");

    public InputException Failure(string place, string cause) => new($"{name}, {place}: {cause}");

    public void Flush()
    {
        deliver(_batch.AsSpan(0, _pending));
        _pending = 0;
    }
}
