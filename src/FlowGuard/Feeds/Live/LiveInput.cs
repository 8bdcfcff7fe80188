using System.Buffers;
using System.Collections.Concurrent;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Streams;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Live;

/// <summary>
/// An input that cannot be asked to wait. Its receivers have threads of their own, so that a long step loses nothing, and what
/// does not fit the queue behind them is counted.
/// </summary>
internal abstract class LiveInput(ILogger log) : ILocalInput
{
    // About 50 MB.
    private const int QueueLimit = 1 << 19;

    private readonly ConcurrentQueue<ArraySegment<Flow>> _queue = [];
    private readonly CancellationTokenSource _stop = new();
    private ManualResetEventSlim? _arrived;
    private Task[] _receivers = [];
    private Flow[]? _taken;
    private long _queued, _dropped, _droppedNames;

    public abstract string Name { get; }

    public abstract string Description { get; }

    public virtual FeedTiming Timing => FeedTiming.Continuous;

    public virtual bool KnowsExporters => true;

    public virtual long Position => 0;

    protected ILogger Logger => log;

    protected bool IsFull => Volatile.Read(ref _queued) >= QueueLimit;

    /// <summary>Each receives until it is cancelled, and passes its flows to <see cref="Deliver"/>.</summary>
    protected abstract IEnumerable<Action<CancellationToken>> Receivers { get; }

    public void Start(ManualResetEventSlim arrived)
    {
        _arrived = arrived;
        _receivers = [.. Receivers.Select(receive => Task.Factory.StartNew(
            () => receive(_stop.Token), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default))];
    }

    public bool Poll(CancellationToken stop)
    {
        Array.Find(_receivers, receiver => receiver.IsFaulted)?.GetAwaiter().GetResult();
        return !_queue.IsEmpty;
    }

    public ReadOnlySpan<Flow> Take()
    {
        if (_taken is not null)
        {
            Interlocked.Add(ref _queued, -_taken.Length);
            ArrayPool<Flow>.Shared.Return(_taken);
        }

        _queue.TryDequeue(out ArraySegment<Flow> batch);
        _taken = batch.Array;
        return batch;
    }

    public bool Stop()
    {
        _stop.Cancel();
        Task.WaitAny([Task.WhenAll(_receivers)], CancellationToken.None);
        return !_queue.IsEmpty;
    }

    public virtual void Save(BinaryWriter writer)
    {
    }

    public virtual void Load(BinaryReader reader)
    {
    }

    public virtual void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "flows_dropped", Volatile.Read(ref _dropped)));
        readings.Add(new(ReadingKind.Count, "names_dropped", Volatile.Read(ref _droppedNames)));
        readings.Add(new(ReadingKind.Table, "queued_flows", Volatile.Read(ref _queued), High: QueueLimit));
    }

    public void Dispose()
    {
        Stop();
        Close();
        _stop.Dispose();
    }

    /// <summary>Closes what the receivers read from, once they have ended.</summary>
    protected abstract void Close();

    protected void Deliver(ReadOnlySpan<Flow> flows)
    {
        if (IsFull && !flows.IsEmpty)
        {
            var count = RecordCount.Of(flows);
            Interlocked.Add(ref _droppedNames, count.Names);
            if (count.Flows > 0 && Interlocked.Add(ref _dropped, count.Flows) == count.Flows)
                Logger.InputProblem(
                    "Flows come faster than they can be taken, and some are dropped; flowguard_flows_dropped_total counts them");
            return;
        }

        Enqueue(flows);
    }

    /// <summary>Queues flows beyond the limit too, for a receiver that waits while <see cref="IsFull"/>.</summary>
    protected void Enqueue(ReadOnlySpan<Flow> flows)
    {
        if (flows.IsEmpty)
            return;
        Flow[] batch = ArrayPool<Flow>.Shared.Rent(flows.Length);
        flows.CopyTo(batch);
        Interlocked.Add(ref _queued, batch.Length);
        _queue.Enqueue(new(batch, 0, flows.Length));
        _arrived?.Set();
    }
}
