using Confluent.Kafka;

namespace FlowGuard.Kafka;

/// <summary>
/// Produces to a topic so that each partition gets an unbroken series: a message is tried until it arrives, and after one that
/// is refused none is written. Whoever takes over can then repeat from a checkpoint, and readers drop the repeats.
/// </summary>
internal sealed class GaplessWriter : IDisposable
{
    private const long PendingLimit = 32 << 20;

    private readonly KafkaClients _clients;
    private readonly IProducer<byte[]?, byte[]?> _producer;
    private readonly long[] _written, _delivered;
    private readonly string _topic;
    private volatile Error? _failure;
    private long _pending;

    public GaplessWriter(KafkaClients clients, string topic, int partitions)
    {
        _clients = clients;
        _topic = topic;
        _written = new long[partitions];
        _delivered = new long[partitions];

        // The gapless guarantee does not cover time-outs. The queue is limited by IsFull, so that writing never waits.
        _producer = clients.NewProducer("zstd", createsTopics: false, new()
        {
            ["enable.idempotence"] = "true",
            ["enable.gapless.guarantee"] = "true",
            ["message.timeout.ms"] = "0",
            ["queue.buffering.max.messages"] = "0",
            ["queue.buffering.max.kbytes"] = $"{int.MaxValue}",
        });
    }

    public int Partitions => _written.Length;

    /// <summary>Whether so much waits for the brokers that no more should be written.</summary>
    public bool IsFull => Volatile.Read(ref _pending) >= PendingLimit;

    /// <exception cref="IOException">This message or an earlier one was refused.</exception>
    public void Write(int partition, byte[] message)
    {
        ThrowIfFailed();
        int size = message.Length;
        try
        {
            Interlocked.Add(ref _pending, size);
            _written[partition]++;
            _producer.Produce(new TopicPartition(_topic, partition), new() { Value = message }, report =>
            {
                Interlocked.Add(ref _pending, -size);
                if (report.Error.IsError)
                    _failure ??= report.Error;
                else
                    Interlocked.Increment(ref _delivered[partition]);
            });
        }
        catch (KafkaException e)
        {
            _failure ??= e.Error;
            ThrowIfFailed();
        }
    }

    /// <summary>Returns once the brokers have all that was written so far. Any thread may call this.</summary>
    /// <exception cref="IOException">They refused some, or did not answer within the connect timeout.</exception>
    public void WaitForDelivery()
    {
        long[] written = [.. _written];
        long deadline = Environment.TickCount64 + (long)_clients.Settings.ConnectTimeout.TotalMilliseconds;
        for (int partition = 0; partition < written.Length; partition++)
        {
            for (; Volatile.Read(ref _delivered[partition]) < written[partition]; Thread.Sleep(5))
            {
                ThrowIfFailed();
                if (Environment.TickCount64 >= deadline)
                    throw Failure(new Error(ErrorCode.Local_TimedOut));
            }
        }
    }

    /// <exception cref="IOException">A message was refused.</exception>
    public void ThrowIfFailed()
    {
        if (_failure is { } failure)
            throw Failure(failure);
    }

    public void Dispose() => _producer.Dispose();

    private KafkaFailureException Failure(Error error) =>
        _clients.Failure($"cannot write to topic '{_topic}' at {_clients.Settings.Brokers}", error);
}
