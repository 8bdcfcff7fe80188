using Confluent.Kafka;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Writing;

namespace FlowGuard.Kafka;

/// <summary>Produces flows and name records as FlowGuard JSON, one a message.</summary>
internal sealed class FlowPublisher : IDisposable
{
    private readonly KafkaWriter _writer;
    private readonly FlowKeys _keys;

    /// <exception cref="IOException">The brokers or the topic cannot be reached.</exception>
    public FlowPublisher(KafkaClients clients, FlowKeys keys)
    {
        using (var cluster = new KafkaCluster(clients, CancellationToken.None))
            cluster.Require(clients.Settings.FlowsTopic, TopicUse.None, CancellationToken.None);

        // Flows are the bulk of what is sent, and zstd packs their JSON tighter than lz4.
        (_writer, _keys) = (new KafkaWriter(clients, clients.Settings.FlowsTopic, compression: "zstd"), keys);
    }

    /// <summary>Returns once the brokers have acknowledged every flow.</summary>
    public void Publish(SortedFlows flows)
    {
        Span<byte> line = new byte[FlowLine.MaxLength];
        var message = new Message<byte[]?, byte[]?>();
        while (flows.Next() is { IsEmpty: false } batch)
        {
            foreach (ref readonly Flow flow in batch)
            {
                (message.Key, message.Value) = (_keys.Of(flow), line[..FlowLine.WriteJson(flow, line)].ToArray());
                _writer.Write(Partition.Any, message, CancellationToken.None);
            }
        }

        _writer.Flush(CancellationToken.None);
    }

    public void Dispose() => _writer.Dispose();
}
