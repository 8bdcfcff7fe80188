using System.Collections.Concurrent;
using System.Diagnostics;
using FlowGuard.Alerts;

namespace FlowGuard.Outputs;

/// <summary>Takes alerts to one output, in order, on a thread of its own, and tries each again until it arrives.</summary>
internal sealed class Courier : IDisposable
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(200), LongestPause = TimeSpan.FromSeconds(15);
    private readonly BlockingCollection<Parcel> _queue = [];
    private readonly CancellationTokenSource _stop = new();
    private readonly IAlertOutput _output;
    private readonly Action<string?> _report;
    private readonly TimeSpan _patience;
    private readonly Task _work;
    private volatile string? _lostCause;

    /// <param name="output">Disposed with the courier.</param>
    /// <param name="report">Told the cause of each failure, and null when the output works again.</param>
    /// <param name="patience">How long one alert may fail before the output is no longer worth waiting for.</param>
    public Courier(IAlertOutput output, Action<string?> report, TimeSpan patience)
    {
        (_output, _report, _patience) = (output, report, patience);
        _work = Task.Factory.StartNew(Work, _stop.Token, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    public string Name => _output.Name;

    public string Description => _output.Description;

    /// <summary>Why the output is not worth waiting for; null while it is.</summary>
    public string? LostCause => _lostCause;

    /// <summary>Whether the output can never work again.</summary>
    public bool IsClosed { get; private set; }

    public long Delivered { get; private set; }

    public long Failures { get; private set; }

    /// <summary>The caller limits how many parcels are under way.</summary>
    public void Take(Parcel parcel) => _queue.Add(parcel);

    public void Dispose()
    {
        _stop.Cancel();

        // A write to a pipe that nobody reads cannot be cancelled.
        if (Task.WaitAny([_work], TimeSpan.FromSeconds(2)) < 0)
            return;
        _output.Dispose();
        _queue.Dispose();
        _stop.Dispose();
    }

    private void Work()
    {
        bool failing = false;
        foreach (Parcel parcel in _queue.GetConsumingEnumerable(_stop.Token))
        {
            long started = Stopwatch.GetTimestamp();
            for (TimeSpan pause = FirstPause; !parcel.IsDone; pause = pause * 2 < LongestPause ? pause * 2 : LongestPause)
            {
                try
                {
                    _output.Send(parcel.Alert, _stop.Token);
                    Delivered++;
                    (_lostCause, parcel.IsDone) = (null, true);
                }
                catch (OutputClosedException e)
                {
                    (IsClosed, _lostCause) = (true, e.Message);
                    return;
                }
                catch (Exception e) when (!_stop.IsCancellationRequested)
                {
                    // Whatever the cause, the alert is kept and the operator is told.
                    (failing, Failures) = (true, Failures + 1);
                    _report(e.Message);
                    if (Stopwatch.GetElapsedTime(started) >= _patience)
                        _lostCause = e.Message;
                    _stop.Token.WaitHandle.WaitOne(pause);
                    _stop.Token.ThrowIfCancellationRequested();
                }
            }

            if (failing)
                _report(null);
            failing = false;
        }
    }
}

/// <summary>An alert on its way to one output.</summary>
internal sealed class Parcel(Alert alert)
{
    private volatile bool _done;

    public Alert Alert => alert;

    /// <summary>Set by the courier on delivery, or by the sender to call it off.</summary>
    public bool IsDone { get => _done; set => _done = value; }
}
