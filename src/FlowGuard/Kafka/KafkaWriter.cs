using Confluent.Kafka;

namespace FlowGuard.Kafka;

/// <summary>
/// Produces to one topic, waits where the client's queue is full, and tells of every message that did not arrive.
/// </summary>
internal sealed class KafkaWriter : IDisposable
{
    private readonly KafkaClients _clients;
    private readonly string _topic, _compression;
    private readonly Action<DeliveryReport<byte[]?, byte[]?>> _onDelivery;
    private IProducer<byte[]?, byte[]?> _producer;
    private Error? _failure;
    private long _unconfirmed;

    public KafkaWriter(KafkaClients clients, string topic, string compression = "lz4")
    {
        (_clients, _topic, _compression, _producer) = (clients, topic, compression, clients.NewProducer(compression));
        _onDelivery = report =>
        {
            if (report.Error.IsError)
                Interlocked.CompareExchange(ref _failure, report.Error, null);
            Interlocked.Decrement(ref _unconfirmed);
        };
    }

    /// <exception cref="IOException">This message or an earlier one failed; all since the last flush are in doubt.</exception>
    public void Write(Partition partition, Message<byte[]?, byte[]?> message, CancellationToken cancel)
    {
        while (true)
        {
            ThrowIfFailed();
            try
            {
                _producer.Produce(new TopicPartition(_topic, partition), message, _onDelivery);
                Interlocked.Increment(ref _unconfirmed);
                return;
            }
            catch (KafkaException e) when (e.Error.Code == ErrorCode.Local_QueueFull)
            {
                Wait(cancel);
            }
            catch (KafkaException e)
            {
                _failure = e.Error;
            }
        }
    }

    /// <summary>Returns once the brokers have acknowledged everything written.</summary>
    /// <exception cref="IOException">A message failed.</exception>
    public void Flush(CancellationToken cancel)
    {
        while (Interlocked.Read(ref _unconfirmed) > 0 && Volatile.Read(ref _failure) is null)
            Wait(cancel);
        ThrowIfFailed();
    }

    public void Dispose() => _producer.Dispose();

    private static void Wait(CancellationToken cancel)
    {
        cancel.ThrowIfCancellationRequested();
        Thread.Sleep(5);
    }

    // An idempotent producer cannot go on after a fatal error, and a new one also drops the messages now in doubt.
    private void ThrowIfFailed()
    {
        if (Volatile.Read(ref _failure) is not { } failure)
            return;
        _producer.Dispose();
        (_producer, _failure, _unconfirmed) = (_clients.NewProducer(_compression), null, 0);
        throw _clients.Failure($"cannot write to topic '{_topic}' at {_clients.Settings.Brokers}", failure);
    }
}
