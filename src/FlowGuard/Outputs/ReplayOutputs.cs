using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Kafka;

namespace FlowGuard.Outputs;

/// <summary>The outputs of a command that ends. Each event is delivered at once, and a failure ends the command.</summary>
internal sealed class ReplayOutputs : IDisposable
{
    private readonly List<IAlertOutput> _outputs = [];
    private readonly AlertOrigin _origin;
    private readonly Audience _audience;

    // What an earlier run wrote stays until this one has something to put in its place.
    private FileOutput? _stale;

    public ReplayOutputs(Settings settings, string? file, bool publish)
    {
        if (publish)
            _outputs.Add(Connect(settings));
        if (file is not null)
        {
            bool isNew = file != FileOutput.StandardOutput && !Path.Exists(file);
            _outputs.Add(_stale = new FileOutput(file, settings.Alerts.Format, readerMayLeave: true));
            if (isNew)
                File.Delete(file);
        }

        _origin = AlertOrigin.Of(settings);
        _audience = new Audience(settings.Alerts, _outputs.Select(output => output.Name));
        UsesStandardOutput = file == FileOutput.StandardOutput;
    }

    /// <summary>Whether standard output carries alerts, and so must carry nothing else.</summary>
    public bool UsesStandardOutput { get; }

    /// <summary>Makes the file this run's, which is empty where nothing has been sent.</summary>
    public void Claim()
    {
        _stale?.Empty();
        _stale = null;
    }

    public void Send(IncidentEvent incident)
    {
        Claim();
        foreach ((string name, Alert alert) in _audience.Address(_origin.AlertOf(incident)))
            _outputs.First(output => output.Name == name).Send(alert, CancellationToken.None);
    }

    public void Dispose() => _outputs.ForEach(output => output.Dispose());

    private static KafkaOutput Connect(Settings settings)
    {
        if (settings.Kafka.AlertsTopic is null)
            throw new UsageException("Give the topic to publish to with --alerts-topic.");
        var clients = new KafkaClients(settings.Kafka);
        using (var cluster = new KafkaCluster(clients, CancellationToken.None))
            cluster.Require(settings.Kafka.AlertsTopic, TopicUse.None, CancellationToken.None);
        return new KafkaOutput(clients, settings.Alerts.Format);
    }
}
