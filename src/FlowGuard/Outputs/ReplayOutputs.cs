using FlowGuard.Alerts;
using FlowGuard.Commands;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Kafka;

namespace FlowGuard.Outputs;

/// <summary>The outputs of a command that ends. Each event is delivered at once, and a failure ends the command.</summary>
internal sealed class ReplayOutputs : IDisposable
{
    private readonly List<IAlertOutput> _outputs = [];

    public ReplayOutputs(Settings settings, string? file, bool publish)
    {
        if (publish)
            _outputs.Add(Connect(settings));
        if (file is not null)
            _outputs.Add(new FileOutput(file, settings.Alerts.Format, append: false));
        UsesStandardOutput = file == FileOutput.StandardOutput;
    }

    /// <summary>Whether standard output carries alerts, and so must carry nothing else.</summary>
    public bool UsesStandardOutput { get; }

    public void Send(IncidentEvent incident)
    {
        foreach (IAlertOutput output in _outputs)
            output.Send(new Alert(incident), CancellationToken.None);
    }

    public void Dispose() => _outputs.ForEach(output => output.Dispose());

    private static KafkaOutput Connect(Settings settings)
    {
        if (settings.Kafka.AlertsTopic is null)
            throw new UsageException("Give the topic to publish to with --alerts-topic.");
        var clients = new KafkaClients(settings.Kafka);
        new KafkaCluster(clients, CancellationToken.None).Dispose();
        return new KafkaOutput(clients, settings.Alerts.Format);
    }
}
