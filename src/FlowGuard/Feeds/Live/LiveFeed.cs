using System.Buffers;
using System.Collections.Concurrent;
using FlowGuard.Commands;
using FlowGuard.Detection.Detectors;
using FlowGuard.Flows;
using FlowGuard.Service;
using FlowGuard.Streams;

namespace FlowGuard.Feeds.Live;

/// <summary>
/// A feed that cannot be asked to wait. Its receivers have threads of their own, so that a long step or a checkpoint loses
/// nothing, and what does not fit the queue behind them is counted.
/// </summary>
internal abstract class LiveFeed : IFeed, IStreamSource
{
    // About 50 MB.
    private const int QueueLimit = 1 << 19;
    private static readonly TimeSpan IdleWait = TimeSpan.FromMilliseconds(100);

    private readonly BlockingCollection<ArraySegment<Flow>> _queue = [];
    private readonly string _name;
    private readonly FeedTiming _timing;
    private long _queued, _dropped;

    protected LiveFeed(ServiceContext service, string name, FeedTiming timing)
    {
        if (service.StopAtEnd)
            throw new UsageException("--stop-at-end needs an input that has an end: Kafka or --watch.");
        (Service, _name, _timing) = (service, name, timing);
    }

    public abstract string Description { get; }

    public virtual long Position => 0;

    protected ServiceContext Service { get; }

    /// <summary>Each receives until it is cancelled, and passes its flows to <see cref="Deliver"/>.</summary>
    protected abstract IEnumerable<Action<CancellationToken>> Receivers { get; }

    public void Run(CancellationToken stop) =>
        SoleStream.Run(Service, _name, this, _timing, stream => Receive(stream, stop), stop);

    public virtual void Save(BinaryWriter writer)
    {
    }

    public virtual void Load(BinaryReader reader)
    {
    }

    public virtual void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "flows_dropped", Volatile.Read(ref _dropped)));
        readings.Add(new(ReadingKind.Table, "queued_flows", Volatile.Read(ref _queued), High: QueueLimit));
    }

    public virtual void Dispose() => _queue.Dispose();

    protected void Deliver(ReadOnlySpan<Flow> flows)
    {
        if (flows.IsEmpty)
            return;
        if (Volatile.Read(ref _queued) >= QueueLimit)
        {
            if (Interlocked.Add(ref _dropped, flows.Length) == flows.Length)
                Service.Log.InputProblem(
                    "Flows come faster than they can be taken, and some are dropped; flowguard_flows_dropped_total counts them");
            return;
        }

        Flow[] batch = ArrayPool<Flow>.Shared.Rent(flows.Length);
        flows.CopyTo(batch);
        Interlocked.Add(ref _queued, batch.Length);
        _queue.Add(new(batch, 0, flows.Length));
    }

    private void Receive(FlowStream stream, CancellationToken stop)
    {
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        Task[] receivers = [.. Receivers.Select(receive =>
            Task.Factory.StartNew(
                () => receive(ending.Token), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default))];
        try
        {
            while (!Array.Exists(receivers, receiver => receiver.IsCompleted))
            {
                if (stream.IsBlocked)
                    Thread.Sleep(IdleWait);
                else if (!Take(stream, IdleWait))
                    stream.Clock.Wait(WallClock.Now);
                stream.Tend(WallClock.Now);
            }
        }
        finally
        {
            ending.Cancel();
            Task.WaitAny([Task.WhenAll(receivers)], CancellationToken.None);
        }

        while (_queue.Count > 0)
            Take(stream, IdleWait);
        Task.WhenAll(receivers).GetAwaiter().GetResult();
    }

    private bool Take(FlowStream stream, TimeSpan wait)
    {
        if (!_queue.TryTake(out ArraySegment<Flow> batch, wait))
            return false;
        stream.Clock.LaneAt(0).Add(batch);
        stream.Clock.Advance(WallClock.Now);
        Interlocked.Add(ref _queued, -batch.Array!.Length);
        ArrayPool<Flow>.Shared.Return(batch.Array);
        return true;
    }
}
