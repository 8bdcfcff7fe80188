using FlowGuard.Supervision;

namespace FlowGuard.Feeds.Topic;

/// <summary>Repeats a check on a thread of its own until disposed. The check returns how long to wait for the next.</summary>
internal sealed class PeriodicCheck : IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly Thread _thread;

    public PeriodicCheck(string name, Func<CancellationToken, TimeSpan> check, Lifetime lifetime)
    {
        _thread = new Thread(() =>
        {
            try
            {
                while (!_stop.Token.WaitHandle.WaitOne(check(_stop.Token)))
                    continue;
            }
            catch (Exception e)
            {
                if (e is not OperationCanceledException)
                    lifetime.Stop(e);
            }
        })
        { Name = name, IsBackground = true };
        _thread.Start();
    }

    public void Dispose()
    {
        _stop.Cancel();
        _thread.Join();
        _stop.Dispose();
    }
}
