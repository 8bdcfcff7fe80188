using System.Collections.Concurrent;

namespace FlowGuard.Flows.Tests.Live;

/// <summary>Runs a live source on its own thread, collects what it delivers, and is a clock that can be moved ahead.</summary>
internal sealed class LiveRun : TimeProvider, IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private Task _running = Task.CompletedTask;

    public ConcurrentQueue<Flow> Flows { get; } = [];

    public ConcurrentQueue<string> Warnings { get; } = [];

    public TimeSpan Ahead { get; set; }

    public override DateTimeOffset GetUtcNow() => base.GetUtcNow() + Ahead;

    public void Deliver(ReadOnlySpan<Flow> flows)
    {
        foreach (Flow flow in flows)
            Flows.Enqueue(flow);
    }

    public void Start(Action<CancellationToken> run) => _running = Task.Factory.StartNew(() =>
        run(_stop.Token), TaskCreationOptions.LongRunning);

    public void WaitUntil(Func<bool> condition)
    {
        if (!SpinWait.SpinUntil(() => condition() || _running.IsCompleted, TimeSpan.FromSeconds(30)))
            Assert.Fail($"Gave up waiting, with {Flows.Count} flows and these warnings: {string.Join("; ", Warnings)}");
    }

    public void Stop()
    {
        _stop.Cancel();
        _running.GetAwaiter().GetResult();
    }

    public void Dispose() => _stop.Dispose();
}
