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
    private readonly Dictionary<string, string>? _required;
    private IProducer<byte[]?, byte[]?> _producer;
    private Error? _failure;
    private long _written, _reported, _lastOffset;

    public KafkaWriter(
        KafkaClients clients, string topic, string compression = "lz4", Dictionary<string, string>? required = null)
    {
        _clients = clients;
        _topic = topic;
        _compression = compression;
        _required = required;
        _producer = clients.NewProducer(compression, required: required);
        _onDelivery = report =>
        {
            if (report.Error.IsError)
                Interlocked.CompareExchange(ref _failure, report.Error, null);
            Interlocked.Exchange(ref _lastOffset, report.Offset.Value);
            Interlocked.Increment(ref _reported);
        };
    }

    /// <summary>After <see cref="Flush"/> of writes to one partition, the offset of the last.</summary>
    public long LastOffset => Interlocked.Read(ref _lastOffset);

    /// <exception cref="IOException">This message or an earlier one failed; all since the last flush are in doubt.</exception>
    public void Write(Partition partition, Message<byte[]?, byte[]?> message, CancellationToken cancel)
    {
        while (true)
        {
            ThrowIfFailed();
            try
            {
                _producer.Produce(new TopicPartition(_topic, partition), message, _onDelivery);
                Interlocked.Increment(ref _written);
                return;
            }
            catch (KafkaException e) when (e.Error.Code == ErrorCode.Local_QueueFull)
            {
                Wait(cancel);
            }
            catch (KafkaException e)
            {
                // The client words its own refusal as the broker's.
                _failure = e.Error.Code == ErrorCode.MsgSizeTooLarge
                    ? new Error(e.Error.Code, "the message is over the client's own limit, Kafka:Producer:message.max.bytes")
                    : e.Error;
            }
        }
    }

    /// <summary>Returns once the brokers have acknowledged everything written.</summary>
    /// <exception cref="IOException">A message failed.</exception>
    public void Flush(CancellationToken cancel)
    {
        WaitForReports(cancel);
        ThrowIfFailed();
    }

    /// <summary>Returns once all that was written so far is acknowledged, or some has failed. Any thread may call this.</summary>
    public void WaitForReports(CancellationToken cancel)
    {
        long written = Interlocked.Read(ref _written);
        while (Interlocked.Read(ref _reported) < written && Volatile.Read(ref _failure) is null)
            Wait(cancel);
    }

    public void Dispose() => _producer.Dispose();

    private static void Wait(CancellationToken cancel)
    {
        cancel.ThrowIfCancellationRequested();
        Thread.Sleep(5);
    }

    /// <summary>
    /// An idempotent producer cannot go on after a fatal error, and a new one also drops the messages now in doubt.
    /// </summary>
    /// <exception cref="IOException">A message has failed since the last call.</exception>
    public void ThrowIfFailed()
    {
        if (Volatile.Read(ref _failure) is not { } failure)
            return;
        _producer.Dispose();
        _producer = _clients.NewProducer(_compression, required: _required);
        Interlocked.Exchange(ref _reported, _written);
        _failure = null;
        throw _clients.Failure($"cannot write to topic '{_topic}' at {_clients.Settings.Brokers}", failure);
    }
}
