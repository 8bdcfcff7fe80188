using FlowGuard.Flows.Devices;

namespace FlowGuard.Flows.Reading;

/// <summary>Where a format puts one input's flows and complaints. One thread uses it at a time.</summary>
internal sealed class ReadContext(string name, ReadOptions options, Action<ReadOnlySpan<Flow>> deliver, Action<string> warn)
{
    public const int ReportedSkips = 5;
    private const int BatchSize = 1024;

    // One for each core. They take turns to read and to deliver, so more than eight would only wait.
    private static readonly int UsualThreads = Math.Min(Environment.ProcessorCount, 8);

    private readonly Flow[] _batch = new Flow[BatchSize];
    private int _pending;

    public string Name => name;

    public ReadOptions Options => options;

    /// <summary>Once this is cancelled the input ends early, perhaps in mid-record, which is no fault of the file.</summary>
    public CancellationToken Cancellation { get; init; }

    /// <summary>The sessions reported so far, which may go on from one input to the next.</summary>
    public SessionTable Sessions { get; init; } = new();

    /// <summary>What this input and the others that are read with it were taken for.</summary>
    public InputDescription Description { get; init; } = new();

    /// <summary>When the input was last written to.</summary>
    public long Written { get; init; } = EventTime.From(DateTimeOffset.UtcNow);

    /// <summary>The most threads that work on the input. Its flows do not depend on their number.</summary>
    public int Threads { get; init; } = UsualThreads;

    /// <summary>Whether a line over the limit is a bad record. Otherwise it ends the input, which may be endless.</summary>
    public bool SkipsLongLines { get; init; }

    /// <summary>What to say of a log that gave names but no flows, should no other input give any.</summary>
    public string? OnlyNames { get; set; }

    /// <summary>The flows and the name records so far.</summary>
    public long Records { get; private set; }

    public long Skipped { get; private set; }

    public void Emit(in Flow flow)
    {
        Records++;
        _batch[_pending++] = flow;
        if (_pending == BatchSize)
            Flush();
    }

    public void Emit(ReadOnlySpan<Flow> flows)
    {
        Flush();
        Records += flows.Length;
        deliver(flows);
    }

    /// <summary>Counts a bad record, and reports the first few. The place is such as "line 12" or "packet 7".</summary>
    public void Skip(string place, string cause)
    {
        if (Cancellation.IsCancellationRequested)
            return;
        if (options.Strict)
            throw Failure(place, cause);
        if (++Skipped <= ReportedSkips)
            warn($"{name}, {place}: {cause}; skipped");
    }

    public void Warn(string message)
    {
        if (!Cancellation.IsCancellationRequested)
            warn($"{name}: {message}");
    }

    public InputException Failure(string place, string cause) => new($"{name}, {place}: {cause}");

    public InputException MostlyBad(long bad, long good, string first) =>
        new($"{name}: {bad:N0} of its {bad + good:N0} records are bad; the first is on {first}");

    /// <summary>Delivers the last flows, and totals the bad records if some went unreported.</summary>
    public void Finish()
    {
        Flush();
        if (Skipped > ReportedSkips)
            Warn($"{Skipped:N0} bad records were skipped in all");
    }

    public void Flush()
    {
        deliver(_batch.AsSpan(0, _pending));
        _pending = 0;
    }
}
