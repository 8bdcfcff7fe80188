using System.Runtime.ExceptionServices;
using Confluent.Kafka;
using FlowGuard.Checkpoints;
using FlowGuard.Commands;
using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Kafka;
using FlowGuard.Outputs;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Service;

/// <summary>What every feed and stream of one service shares.</summary>
internal sealed class ServiceContext(ServiceRequest request, ILogger log, RuleReloader rules, IHostApplicationLifetime lifetime)
    : IDisposable
{
    // In an outage each client complains of each broker many times a second.
    private const long KafkaWarningsApart = 10 * EventTime.Second;

    private readonly HashSet<string> _resent = [];
    private long _warnedAt;
    private KafkaClients? _kafka;
    private KafkaCluster? _cluster;
    private ICheckpointStore? _store;
    private volatile bool _connected;
    private volatile string? _stoppedBy;
    private ExceptionDispatchInfo? _failure;

    public Settings Settings => request.Settings;

    public bool StopAtEnd => request.StopAtEnd;

    public bool NamesFlowsTopic => request.NamesFlowsTopic;

    /// <summary>What ended the service, for the command to report as it reports any failure.</summary>
    public ExceptionDispatchInfo? Failure => Volatile.Read(ref _failure);

    public ILogger Log => log;

    public RuleReloader Rules => rules;

    public ServiceStatus Status { get; } = new();

    public StartingModel? Model { get; private set; }

    public IReadOnlyList<OutputSender> Senders { get; private set; } = [];

    /// <summary>Why alerts were left undelivered, where the service gave up on an output.</summary>
    public string? LostOutput => _stoppedBy ?? Senders.Select(sender => sender.GiveUpReason).OfType<string>().FirstOrDefault();

    public ICheckpointStore Store => _store!;

    public KafkaClients Kafka => _kafka!;

    public KafkaCluster Cluster => _cluster!;

    /// <summary>
    /// Opens the model, the brokers, the store and the outputs with their topics, so that a mistake in any ends the
    /// command at once.
    /// </summary>
    public void Open(CancellationToken cancel)
    {
        if (Settings.Service.Model is { } model)
            Model = new StartingModel(model, Settings.Detection);
        if (Settings.Kafka.Brokers is not null)
        {
            _kafka = new KafkaClients(Settings.Kafka, LogKafka);
            _cluster = new KafkaCluster(_kafka, cancel);
            _connected = true;
        }
        else if (Settings.Kafka.StateTopic is not null)
        {
            throw new UsageException("A state topic needs --brokers.");
        }

        _store = Settings.Kafka.StateTopic is null
            ? new FolderStore(Settings.Service.State)
            : new TopicStore(Kafka, Cluster, log, cancel);
        CheckOutputTopics(cancel);
        TimeSpan giveUpAfter = StopAtEnd ? Settings.Service.DrainTimeout : TimeSpan.MaxValue;
        Senders = [.. OutputList.Open(Settings.Alerts, _kafka)
            .Select(output => new OutputSender(output, Status, log, giveUpAfter))];
    }

    /// <exception cref="IOException">The alerts or the dead-letter topic cannot be written.</exception>
    public void CheckOutputTopics(CancellationToken cancel)
    {
        foreach (string? topic in (ReadOnlySpan<string?>)[Settings.Kafka.AlertsTopic, Settings.Kafka.DeadLetterTopic])
        {
            if (topic is not null)
                _cluster?.Require(topic, TopicUse.Write, cancel);
        }
    }

    /// <summary>Whether a stream is to send its refused alerts again: once, and not after each rebalance.</summary>
    public bool TakeResendRequest(string stream) => request.ResendRefused && _resent.Add(stream);

    /// <summary>Ends the service, within the host's time limit even if a client hangs. The first failure is reported.</summary>
    public void Stop(Exception? failure = null)
    {
        if (failure is not null)
            Interlocked.CompareExchange(ref _failure, ExceptionDispatchInfo.Capture(failure), null);
        lifetime.StopApplication();
    }

    /// <summary>Stops the service where an output is closed for good, or has kept failing and holds up the input.</summary>
    public void StopIfOutputIsLost(bool blocked)
    {
        foreach (OutputSender sender in Senders)
        {
            if (sender.GiveUpReason is { } cause && (blocked || sender.IsClosed))
            {
                _stoppedBy = cause;
                Stop();
            }
        }
    }

    /// <summary>Limits the wait for outputs when a stream stops. At the end of the input, working ones have no limit.</summary>
    public CancellationTokenSource DrainTimeout(bool atEnd, CancellationToken stop) =>
        atEnd ? CancellationTokenSource.CreateLinkedTokenSource(stop) : new(Settings.Service.DrainTimeout);

    public void Dispose()
    {
        foreach (OutputSender sender in Senders)
            sender.Dispose();
        _store?.Dispose();
        _cluster?.Dispose();
    }

    // Until a broker has answered, the one message that ends the command says it all.
    private void LogKafka(SyslogLevel level, string text)
    {
        bool warn = level <= SyslogLevel.Warning && _connected && WallClock.Now - _warnedAt >= KafkaWarningsApart;
        if (warn)
            _warnedAt = WallClock.Now;
        log.KafkaClient(warn ? LogLevel.Warning : LogLevel.Debug, text);
    }
}
