using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Incidents;

/// <summary>Keeps a running service's history in step with its store. A store that fails holds up no alert.</summary>
internal sealed class HistoryKeeper : IDisposable
{
    private static readonly TimeSpan Every = TimeSpan.FromMilliseconds(500), AfterFailure = TimeSpan.FromSeconds(5);

    private readonly IRecordStore _store;
    private readonly ServiceSettings _settings;
    private readonly ILogger _log;
    private readonly CancellationTokenSource _stop = new();
    private readonly Task _following;
    private volatile string? _problem;

    /// <summary>Returns once the store has been read, so that verdicts hold from the first flow on.</summary>
    public HistoryKeeper(IRecordStore store, ServiceSettings settings, Lifetime lifetime, ILogger log, CancellationToken cancel)
    {
        _store = store;
        _settings = settings;
        _log = log;
        History = new IncidentHistory(store, log.HistoryWarning);
        Exchange(cancel);
        _following = Task.Factory.StartNew(
            () => Follow(lifetime), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    public IncidentHistory History { get; }

    /// <summary>Why the store cannot be used; null where it can.</summary>
    public string? Problem => _problem;

    /// <summary>Stores what has been recorded, before a checkpoint after which it would not be repeated.</summary>
    public void Save()
    {
        if (_problem is null)
            Try(() => History.Save(CancellationToken.None));
    }

    public void Dispose()
    {
        _stop.Cancel();
        _following.Wait();
        if (_problem is null)
            Exchange(CancellationToken.None);
        _store.Dispose();
        _stop.Dispose();
    }

    private void Follow(Lifetime lifetime)
    {
        try
        {
            while (!_stop.Token.WaitHandle.WaitOne(_problem is null ? Every : AfterFailure))
                Exchange(_stop.Token);
        }
        catch (Exception e)
        {
            if (!_stop.IsCancellationRequested)
                lifetime.Stop(e);
        }
    }

    // Pruning comes even after a failure, since it bounds the memory.
    private void Exchange(CancellationToken cancel)
    {
        long before = WallClock.Now - EventTime.From(_settings.HistoryFor);
        bool works = Try(() => History.Load(cancel));
        works &= Try(() => History.Prune(before, _settings.HistoryLimit, cancel));
        if (works && Try(() => History.Save(cancel)) && Interlocked.Exchange(ref _problem, null) is not null)
            _log.HistoryRecovered();
    }

    private bool Try(Action use)
    {
        try
        {
            use();
            return true;
        }
        catch (IOException e)
        {
            if (!_stop.IsCancellationRequested && Interlocked.Exchange(ref _problem, e.Message) is null)
                _log.HistoryFailed(e.Message);
            return false;
        }
    }
}
