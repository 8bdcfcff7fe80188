using System.Text;
using Confluent.Kafka;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Kafka;

namespace FlowGuard.Outputs;

/// <summary>Produces alerts keyed by incident, so that the events of one incident stay in order.</summary>
internal sealed class KafkaOutput(KafkaClients clients, AlertFormat format) : IAlertOutput
{
    // Brokers can differ in their limits while a change is rolled out, so one refusal is not final.
    private const int RefusalsToGiveUp = 3;

    private readonly KafkaWriter _writer = new(clients, clients.Settings.AlertsTopic!);
    private int _refusals;

    public string Name => "kafka";

    public void Send(Alert alert, CancellationToken cancel)
    {
        try
        {
            _writer.Write(
                Partition.Any, new() { Key = Encoding.UTF8.GetBytes(alert.IncidentId), Value = alert.Render(format) }, cancel);
            _writer.Flush(cancel);
            _refusals = 0;
        }
        catch (KafkaFailureException e)
            when (e.Code is ErrorCode.MsgSizeTooLarge or ErrorCode.RecordListTooLarge or ErrorCode.InvalidRecord)
        {
            if (++_refusals < RefusalsToGiveUp)
                throw;
            _refusals = 0;
            throw new AlertRefusedException(e.Message);
        }
    }

    public void Dispose() => _writer.Dispose();
}
