using System.Diagnostics;
using Confluent.Kafka;
using FlowGuard.Configuration;

namespace FlowGuard.Kafka;

/// <summary>Builds Kafka clients from the settings, and keeps secrets out of all that they say.</summary>
internal sealed class KafkaClients
{
    // The client library checks properties one by one as it builds a client. This one, put last, stops it before it connects.
    private const string Stopper = "flowguard.check.only";

    // How long a dead worker's partitions wait. The client's default is 45 s.
    private const int SessionMilliseconds = 10_000;

    private readonly bool _checkOnly;
    private readonly Action<SyslogLevel, string>? _log;
    private readonly string[] _secrets, _userNames;
    private volatile string? _lastError;

    public KafkaClients(KafkaSettings settings, Action<SyslogLevel, string>? log = null)
        : this(settings, log, checkOnly: false)
    {
        if (settings.Brokers is null)
            throw new UsageException("Give the Kafka brokers with --brokers.");
    }

    private KafkaClients(KafkaSettings settings, Action<SyslogLevel, string>? log, bool checkOnly)
    {
        (Settings, _log, _checkOnly) = (settings, log, checkOnly);
        ILookup<bool, string> hidden = settings.Client.Concat(settings.Consumer).Concat(settings.Producer)
            .Where(property => Secrets.IsSecretName(property.Key))
            .ToLookup(property => Secrets.IsUserName(property.Key), property => property.Value);
        _userNames = [.. hidden[true]];
        _secrets = [.. hidden[false]];
    }

    public KafkaSettings Settings { get; }

    /// <summary>How long the group waits for a member that has died.</summary>
    public TimeSpan SessionTimeout => TimeSpan.FromMilliseconds(
        int.TryParse(Property(Settings.Consumer, "session.timeout.ms"), out int set) ? set : SessionMilliseconds);

    /// <summary>The most bytes that a producer takes in one message, with its key and headers.</summary>
    public int LongestMessage => int.TryParse(Property(Settings.Producer, "message.max.bytes"), out int set) ? set : 1_000_000;

    /// <summary>Has librdkafka check the names and values of the properties, without making a client.</summary>
    /// <exception cref="UsageException">It refuses one.</exception>
    public static void CheckProperties(KafkaSettings settings)
    {
        if (settings.Client.Count + settings.Consumer.Count + settings.Producer.Count == 0)
            return;
        var clients = new KafkaClients(settings, log: null, checkOnly: true);
        clients.NewProducer("none");
        clients.NewConsumer<Ignore, Ignore>();
    }

    public IProducer<byte[]?, byte[]?> NewProducer(
        string compression, bool createsTopics = true, Dictionary<string, string>? required = null) => Build(() =>
    {
        Dictionary<string, string> properties = Properties(Settings.Producer, new()
        {
            ["enable.idempotence"] = "true",
            ["partitioner"] = "murmur2_random", // Java's, so that other producers agree on where a key goes.
            ["compression.type"] = compression,
            ["message.timeout.ms"] = "60000",
            ["queue.buffering.max.kbytes"] = "65536",
            ["dotnet.producer.delivery.report.fields"] = "none",
        });
        foreach ((string name, string value) in required ?? [])
            properties[name] = value;
        if (!createsTopics)
            properties["allow.auto.create.topics"] = "false";
        return new ProducerBuilder<byte[]?, byte[]?>(properties)
            .SetLogHandler((_, line) => Log(line)).SetErrorHandler((_, error) => Note(error)).Build();
    });

    /// <summary>
    /// A consumer that commits and stores no offset by itself. The settings cannot change the required properties.
    /// </summary>
    public IConsumer<TKey, TValue> NewConsumer<TKey, TValue>(
        Action<ConsumerBuilder<TKey, TValue>>? configure = null, Dictionary<string, string>? required = null) => Build(() =>
    {
        Dictionary<string, string> properties = Properties(Settings.Consumer, new()
        {
            ["group.id"] = Settings.Group,
            ["auto.offset.reset"] = "earliest",
            ["queued.max.messages.kbytes"] = "8192", // The service queues messages itself; 32 MB here took 90 MB more memory.
            ["fetch.queue.backoff.ms"] = "10", // The default, a second, starves a consumer that empties its queue sooner.
            ["fetch.wait.max.ms"] = "100",
            ["session.timeout.ms"] = $"{SessionMilliseconds}",
            ["topic.metadata.refresh.interval.ms"] = "10000", // The default leaves added partitions unassigned for 5 minutes.
            ["heartbeat.interval.ms"] = "1000",

            // The range assignor gives partition 0 to the member whose id sorts first, so a worker that joins takes nothing over.
            ["client.id"] = $"flowguard-{DateTimeOffset.UtcNow.ToUnixTimeMilliseconds()}",
        });
        foreach ((string name, string value) in required ?? [])
            properties[name] = value;
        properties["enable.auto.commit"] = properties["enable.auto.offset.store"] = "false";
        properties["enable.partition.eof"] = "true";
        var builder = new ConsumerBuilder<TKey, TValue>(properties);
        configure?.Invoke(builder);
        return builder.SetLogHandler((_, line) => Log(line)).SetErrorHandler((_, error) => Note(error)).Build();
    });

    /// <summary>
    /// Repeats a request, with ever more time for its answer, until it succeeds, is denied, or the connect timeout has passed.
    /// </summary>
    /// <exception cref="IOException">It did not succeed.</exception>
    public T Ask<T>(Func<TimeSpan, T> request, string failure, CancellationToken cancel)
    {
        var clock = Stopwatch.StartNew();
        while (true)
        {
            cancel.ThrowIfCancellationRequested();
            try
            {
                return request(TimeSpan.FromSeconds(Math.Min(5, 1 + (clock.Elapsed.TotalSeconds / 2))));
            }
            catch (KafkaException e)
            {
                if (clock.Elapsed >= Settings.ConnectTimeout || KafkaFailureException.IsDenial(e.Error.Code))
                    throw Failure(failure, e.Error);
                cancel.WaitHandle.WaitOne(100);
            }
        }
    }

    /// <summary>The consumer's next message, or the end of a partition.</summary>
    /// <exception cref="IOException">Neither came within the connect timeout.</exception>
    public ConsumeResult<TKey, TValue> Next<TKey, TValue>(
        IConsumer<TKey, TValue> consumer, string topic, CancellationToken cancel) =>
        Ask(
            wait => consumer.Consume(wait) ?? throw new KafkaException(ErrorCode.Local_TimedOut),
            $"cannot read topic '{topic}'",
            cancel);

    /// <summary>A time-out says little, so the last thing that went wrong with a connection is given in its place.</summary>
    public KafkaFailureException Failure(string what, Error error)
    {
        bool vague = error.Code is ErrorCode.Local_Transport or ErrorCode.Local_TimedOut or ErrorCode.Local_MsgTimedOut;
        return new($"{what}: {(vague ? _lastError : null) ?? Scrub(error.Reason)}", error.Code);
    }

    /// <summary>What is probably wrong where no broker has ever answered; null where nothing points to a cause.</summary>
    public string? LikelyCause() =>
        _lastError is { } error ? SecurityAdvice.ForConnection(error, Property(Settings.Producer, "security.protocol")) : null;

    private string? Property(Dictionary<string, string> own, string name) =>
        own.GetValueOrDefault(name) ?? Settings.Client.GetValueOrDefault(name);

    private string Scrub(string text) => Secrets.Scrub(text, _secrets, _userNames);

    private Dictionary<string, string> Properties(Dictionary<string, string> own, Dictionary<string, string> properties)
    {
        properties.TryAdd("client.id", "flowguard");
        properties["reconnect.backoff.max.ms"] = "2000";
        foreach ((string key, string value) in Settings.Client.Concat(own))
            properties[key == "log_level" ? key : KafkaSettings.PropertyName(key)] = value;
        properties["bootstrap.servers"] = Settings.Brokers ?? "";
        if (_checkOnly)
            properties[Stopper] = "true";
        return properties;
    }

    private T Build<T>(Func<T> build)
    {
        try
        {
            return build();
        }
        catch (Exception e) when (_checkOnly && e.Message.Contains(Stopper, StringComparison.Ordinal))
        {
            return default!;
        }
        catch (Exception e) when (e is ArgumentException or InvalidOperationException or FormatException)
        {
            string? mechanism = Property(Settings.Producer, "sasl.mechanism") ?? Property(Settings.Producer, "sasl.mechanisms");
            throw new UsageException(
                $"Kafka client settings: {SecurityAdvice.ForMechanism(e.Message, mechanism is not null) ?? Scrub(e.Message)}");
        }
        catch (DllNotFoundException e)
        {
            throw new IOException($"cannot load librdkafka, the Kafka client library: {e.Message}");
        }
    }

    private void Note(Error error)
    {
        if (error.Code != ErrorCode.Local_AllBrokersDown)
            _lastError = Scrub(error.Reason);
    }

    private void Log(LogMessage line)
    {
        // Lines start with the thread's name in brackets.
        int start = line.Message.StartsWith('[') ? line.Message.IndexOf("]: ", StringComparison.Ordinal) + 3 : 0;
        string text = Scrub(line.Message[start..]);
        if (line.Facility == "FAIL")
            _lastError = text;
        if (line.Facility != "CONFWARN")
            _log?.Invoke(line.Level, text);
    }
}
