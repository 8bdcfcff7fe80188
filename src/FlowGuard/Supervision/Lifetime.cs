using System.Runtime.ExceptionServices;

namespace FlowGuard.Supervision;

/// <summary>When and how the service ends.</summary>
/// <param name="stopAtEnd">Whether it ends once it has caught up with its input.</param>
/// <param name="drainTimeout">How long a stream that is stopped waits for its outputs.</param>
/// <param name="stopHost">Begins the shutdown.</param>
internal sealed class Lifetime(bool stopAtEnd, TimeSpan drainTimeout, Action stopHost)
{
    private ExceptionDispatchInfo? _failure;

    public bool StopAtEnd => stopAtEnd;

    /// <summary>What ended the service, for the command to report as it reports any failure.</summary>
    public ExceptionDispatchInfo? Failure => Volatile.Read(ref _failure);

    /// <summary>Ends the service, within the host's time limit even if a client hangs. The first failure is reported.</summary>
    public void Stop(Exception? failure = null)
    {
        if (failure is not null)
            Interlocked.CompareExchange(ref _failure, ExceptionDispatchInfo.Capture(failure), null);
        stopHost();
    }

    /// <summary>Limits the wait for outputs when a stream stops. At the end of the input, working ones have no limit.</summary>
    public CancellationTokenSource DrainTimeout(bool atEnd, CancellationToken stop) =>
        atEnd ? CancellationTokenSource.CreateLinkedTokenSource(stop) : new(drainTimeout);
}
