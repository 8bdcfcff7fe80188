using System.Text;
using Confluent.Kafka;
using FlowGuard.Alerts;
using FlowGuard.Kafka;

namespace FlowGuard.Outputs;

/// <summary>Produces alerts keyed by incident, so that the events of one incident stay in order.</summary>
internal sealed class KafkaOutput(KafkaClients clients, AlertFormat format) : IAlertOutput
{
    private readonly KafkaWriter _writer = new(clients, clients.Settings.AlertsTopic!);

    public string Name => "kafka";

    public void Send(Alert alert, CancellationToken cancel)
    {
        _writer.Write(
            Partition.Any, new() { Key = Encoding.UTF8.GetBytes(alert.IncidentId), Value = alert.Render(format) }, cancel);
        _writer.Flush(cancel);
    }

    public void Dispose() => _writer.Dispose();
}
