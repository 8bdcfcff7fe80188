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

    private long _warnedAt;
    private KafkaClients? _kafka;
    private KafkaCluster? _cluster;
    private ICheckpointStore? _store;
    private volatile bool _connected;
    private volatile string? _stoppedBy;

    public Settings Settings => request.Settings;

    public bool StopAtEnd => request.StopAtEnd;

    public ILogger Log => log;

    public RuleReloader Rules => rules;

    public ServiceStatus Status { get; } = new();

    public StartingModel? Model { get; private set; }

    public IReadOnlyList<Courier> Couriers { get; private set; } = [];

    /// <summary>Why alerts were left undelivered, where the service gave up on an output.</summary>
    public string? LostOutput => _stoppedBy ?? Couriers.Select(courier => courier.LostCause).OfType<string>().FirstOrDefault();

    public ICheckpointStore Store => _store!;

    public KafkaClients Kafka => _kafka!;

    public KafkaCluster Cluster => _cluster!;

    /// <summary>
    /// Opens the model, the brokers, the store and the outputs, so that a mistake in any ends the command at once.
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
        TimeSpan patience = StopAtEnd ? Settings.Service.DrainTimeout : TimeSpan.MaxValue;
        Couriers = [.. OutputList.Open(Settings.Alerts, _kafka)
            .Select(output => new Courier(output, cause => ReportOutput(output.Name, cause), patience))];
    }

    /// <summary>Stops the service where an output is closed for good, or has kept failing and holds up the input.</summary>
    public void StopIfOutputIsLost(bool blocked)
    {
        foreach (Courier courier in Couriers)
        {
            if (courier.LostCause is { } cause && (blocked || courier.IsClosed))
            {
                _stoppedBy = cause;
                lifetime.StopApplication();
            }
        }
    }

    /// <summary>Limits the wait for outputs when a stream stops. At the end of the input, working ones have no limit.</summary>
    public CancellationTokenSource DrainPatience(bool atEnd, CancellationToken stop) =>
        atEnd ? CancellationTokenSource.CreateLinkedTokenSource(stop) : new(Settings.Service.DrainTimeout);

    public void Dispose()
    {
        foreach (Courier courier in Couriers)
            courier.Dispose();
        _store?.Dispose();
        _cluster?.Dispose();
    }

    private void ReportOutput(string output, string? cause)
    {
        Status.Report($"{output} output", cause);
        if (cause is null)
            log.OutputRecovered(output);
        else
            log.OutputFailed(output, cause);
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
