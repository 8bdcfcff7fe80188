using System.Collections.Concurrent;
using System.Diagnostics;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Outputs;

/// <summary>
/// Sends alerts to one output, in order, on a thread of its own, and tries each again until it arrives or is refused for good.
/// </summary>
internal sealed class OutputSender : IDisposable
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(200), LongestPause = TimeSpan.FromSeconds(15);
    private readonly BlockingCollection<Delivery> _queue = [];
    private readonly CancellationTokenSource _stop = new();
    private readonly IAlertOutput _output;
    private readonly Health _health;
    private readonly ILogger _log;
    private readonly TimeSpan _giveUpAfter;
    private readonly Task _work;
    private volatile string? _giveUpReason;

    /// <summary>The sender disposes the output. An alert that fails for so long sets <see cref="GiveUpReason"/>.</summary>
    public OutputSender(IAlertOutput output, Health health, ILogger log, TimeSpan giveUpAfter)
    {
        _output = output;
        _health = health;
        _log = log;
        _giveUpAfter = giveUpAfter;
        _work = Task.Factory.StartNew(Work, _stop.Token, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    public string Name => _output.Name;

    public string Description => _output.Description;

    /// <summary>Why the output is not worth waiting for; null while it is.</summary>
    public string? GiveUpReason => _giveUpReason;

    /// <summary>Whether the output can never work again.</summary>
    public bool IsClosed { get; private set; }

    public long Delivered { get; private set; }

    /// <summary>How many alerts the output said that it had already.</summary>
    public long Repeated { get; private set; }

    public long Refused { get; private set; }

    public long Failures { get; private set; }

    private string StatusName => $"{Name} output";

    /// <summary>The caller limits how many deliveries are under way.</summary>
    public void Enqueue(Delivery delivery) => _queue.Add(delivery);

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
        try
        {
            foreach (Delivery delivery in _queue.GetConsumingEnumerable(_stop.Token))
            {
                Send(delivery);
                if (_health.Report(StatusName, null) && delivery.State == DeliveryState.Delivered)
                    _log.OutputRecovered(Name);
            }
        }
        catch (OutputClosedException e)
        {
            IsClosed = true;
            _giveUpReason = e.Message;
        }
    }

    private void Send(Delivery delivery)
    {
        long started = Stopwatch.GetTimestamp();
        for (TimeSpan pause = FirstPause; delivery.State == DeliveryState.Pending; pause = Min(pause * 2, LongestPause))
        {
            try
            {
                _output.Send(delivery.Alert, _stop.Token);
                Delivered++;
                _giveUpReason = null;
                delivery.State = DeliveryState.Delivered;
            }
            catch (AlreadyDeliveredException e)
            {
                Repeated++;
                _log.AlertRepeated(delivery.Alert.Id, e.Message);
                _giveUpReason = null;
                delivery.State = DeliveryState.Delivered;
            }
            catch (AlertRefusedException e)
            {
                Refused++;
                _log.AlertRefused(delivery.Alert.Id, e.Message);
                _giveUpReason = null;
                delivery.State = DeliveryState.Refused;
            }
            catch (Exception e) when (e is not OutputClosedException && !_stop.IsCancellationRequested)
            {
                // Whatever the cause, the alert is kept and the operator is told.
                Failures++;
                _health.Report(StatusName, e.Message);
                _log.OutputFailed(Name, e.Message);
                TimeSpan asked = (e as RetryLaterException)?.Wait ?? TimeSpan.Zero;
                if (Stopwatch.GetElapsedTime(started) + asked >= _giveUpAfter)
                    _giveUpReason = e.Message;
                _stop.Token.WaitHandle.WaitOne(asked > pause ? asked : pause);
                _stop.Token.ThrowIfCancellationRequested();
            }
        }
    }

    private static TimeSpan Min(TimeSpan a, TimeSpan b) => a < b ? a : b;
}
