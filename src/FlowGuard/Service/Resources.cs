using FlowGuard.Checkpoints;
using FlowGuard.Configuration;
using FlowGuard.Incidents;
using FlowGuard.Kafka;
using FlowGuard.Outputs;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Service;

/// <summary>What the service holds open: the model, the brokers, the checkpoints, the history and the outputs.</summary>
internal sealed class Resources(ServiceRequest request, Lifetime lifetime, Health health, ILogger log) : IDisposable
{
    private readonly Settings _settings = request.Settings;
    private ICheckpointStore? _store;
    private HistoryKeeper? _history;

    public StartingModel? Model { get; private set; }

    /// <summary>Null where no brokers are set.</summary>
    public KafkaCluster? Cluster { get; private set; }

    public ICheckpointStore Store => _store!;

    public HistoryKeeper History => _history!;

    public PageAddress Page { get; } = new();

    public AlertSenders Senders { get; private set; } = new([], lifetime);

    /// <summary>Opens all of them, with their topics, so that a mistake in any ends the command at once.</summary>
    public void Open(CancellationToken cancel)
    {
        if (_settings.Service.Model is { } model)
            Model = new StartingModel(model, _settings.Detection);
        if (_settings.Kafka.Brokers is not null)
        {
            var clientLog = new ClientLog(log);
            Cluster = new KafkaCluster(new KafkaClients(_settings.Kafka, clientLog.Write), cancel);
            clientLog.BeginWarning();
        }

        _store = _settings.Kafka.StateTopic is null ? new FolderStore(_settings.Service.State)
            : Cluster is not null ? new TopicStore(Cluster.Clients, Cluster, log, cancel)
            : throw new UsageException("A state topic needs --brokers.");
        Cluster?.RequireOutputTopics(cancel);
        TimeSpan giveUpAfter = lifetime.StopAtEnd ? _settings.Service.DrainTimeout : TimeSpan.MaxValue;
        List<IAlertOutput> outputs = OutputList.Open(_settings.Alerts, Cluster?.Clients, Page);
        Senders = new AlertSenders(outputs.ConvertAll(output => new OutputSender(output, health, log, giveUpAfter)), lifetime);
        IRecordStore records = _store is FolderStore
            ? new FolderRecords(_settings.Service.State)
            : new TopicRecords(Cluster!, log.HistoryWarning);
        _history = new HistoryKeeper(records, _settings.Service, lifetime, log, cancel);
    }

    public void Dispose()
    {
        Senders.Dispose();
        _history?.Dispose();
        _store?.Dispose();
        Cluster?.Dispose();
    }
}
