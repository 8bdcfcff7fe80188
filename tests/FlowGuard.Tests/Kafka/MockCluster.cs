using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.InteropServices;
using System.Text;
using Confluent.Kafka;

namespace FlowGuard.Tests.Kafka;

/// <summary>The cluster built into librdkafka, which speaks the real protocol on loopback. The benchmarks use it too.</summary>
/// <remarks>
/// What it lacks is tested through stand-ins. TLS and SASL: only our advice, against a listener that hangs up. Access rules:
/// injected refusals. Topic settings: only the judgement of a cleanup.policy, not the request for it. Creating a topic: only the
/// request for the state topic. Added partitions: an empty topic is made again, larger, with topic ids hidden. A partition holds
/// about 5 MB, so large open steps are tested without Kafka. Transactional producers are not covered.
/// </remarks>
internal class MockCluster : IDisposable
{
    private const string Library = "mock-librdkafka";
    private const int BrokerCount = 3;
    private const short ProduceRequest = 0, FetchRequest = 1, MetadataRequest = 3, OffsetFetchRequest = 9;

    // More than a test lives to see.
    private const int Endless = 100_000;
    private readonly nint _client, _cluster;

    static MockCluster() =>
        NativeLibrary.SetDllImportResolver(Assembly.GetExecutingAssembly(), (name, _, _) => name == Library ? Load() : 0);

    public MockCluster()
    {
        nint settings = rd_kafka_conf_new();
        Check(rd_kafka_conf_set(settings, Text("log_level"), Text("0"), 0, 0));
        _client = rd_kafka_new(0, settings, 0, 0);
        _cluster = rd_kafka_mock_cluster_new(_client, BrokerCount);
        rd_kafka_mock_group_initial_rebalance_delay_ms(_cluster, 0);
        SetController(1);
        Brokers = Marshal.PtrToStringUTF8(rd_kafka_mock_cluster_bootstraps(_cluster));
    }

    public string Brokers { get; }

    public void CreateTopic(string topic, int partitions)
    {
        Check(rd_kafka_mock_topic_create(_cluster, Text(topic), partitions, 1));
        for (int partition = 0; partition < partitions; partition++)
            Check(rd_kafka_mock_partition_set_leader(_cluster, Text(topic), partition, BrokerOf(partition)));
    }

    /// <summary>Only the controller gives topic ids; -1 is none.</summary>
    public void SetController(int broker) => rd_kafka_mock_set_controller_id(_cluster, broker);

    public void DeleteTopic(string topic) => Check(rd_kafka_mock_topic_delete(_cluster, Text(topic)));

    public void MakeAgain(string topic, int partitions)
    {
        DeleteTopic(topic);
        CreateTopic(topic, partitions);
    }

    public void DeleteRecords(string topic, int partition, long before) =>
        Check(rd_kafka_mock_partition_delete_records(_cluster, Text(topic), partition, before));

    public void SetTopicError(string topic, ErrorCode error) => rd_kafka_mock_topic_set_error(_cluster, Text(topic), error);

    /// <summary>Answers as brokers before Kafka 2.8 do.</summary>
    public void HideTopicIds()
    {
        Check(rd_kafka_mock_set_apiversion(_cluster, MetadataRequest, 0, 9));
        Check(rd_kafka_mock_set_apiversion(_cluster, FetchRequest, 0, 11));
    }

    public void FailFetches(bool fail)
    {
        if (fail)
            FailAll(FetchRequest, ErrorCode.NotLeaderForPartition);
        else
            rd_kafka_mock_clear_request_errors(_cluster, FetchRequest);
    }

    public void FailOffsetFetches() => FailAll(OffsetFetchRequest, ErrorCode.GroupLoadInProgress);

    public void SetUp(bool up)
    {
        for (int broker = 1; broker <= BrokerCount; broker++)
            Check(up ? rd_kafka_mock_broker_set_up(_cluster, broker) : rd_kafka_mock_broker_set_down(_cluster, broker));
    }

    public void Delay(int partition, int milliseconds) =>
        Check(rd_kafka_mock_broker_set_rtt(_cluster, BrokerOf(partition), milliseconds));

    public void FailProduceRequests(params ErrorCode[] errors) =>
        rd_kafka_mock_push_request_errors_array(_cluster, ProduceRequest, errors.Length, errors);

    /// <summary>Packed tight, about twice as many flows fit in what the mock keeps.</summary>
    public void Produce(string topic, IEnumerable<(int Partition, byte[] Value)> messages, bool tight = false)
    {
        var settings = new ProducerConfig
        {
            BootstrapServers = Brokers,
            CompressionType = tight ? CompressionType.Zstd : CompressionType.Lz4,
            LingerMs = tight ? 100 : null,
            EnableIdempotence = true,
            QueueBufferingMaxMessages = 0
        };
        var log = new ConcurrentQueue<string>();
        using IProducer<Null, byte[]> producer = new ProducerBuilder<Null, byte[]>(settings)
            .SetLogHandler((_, line) => log.Enqueue(line.Message))
            .SetErrorHandler((_, error) => log.Enqueue(error.Reason)).Build();
        int failed = 0;
        foreach ((int partition, byte[] value) in messages)
            producer.Produce(new TopicPartition(topic, partition), new() { Value = value }, Note);
        if (producer.Flush(TimeSpan.FromMinutes(5)) + failed is > 0 and int lost)
            throw new InvalidOperationException($"{lost} messages did not reach the mock:\n{string.Join('\n', log.Distinct())}");

        void Note(DeliveryReport<Null, byte[]> report)
        {
            if (!report.Error.IsError)
                return;
            failed++;
            log.Enqueue(report.Error.Reason);
        }
    }

    public void Dispose()
    {
        rd_kafka_mock_cluster_destroy(_cluster);
        rd_kafka_destroy(_client);
    }

    private void FailAll(short request, ErrorCode error) =>
        rd_kafka_mock_push_request_errors_array(_cluster, request, Endless, [.. Enumerable.Repeat(error, Endless)]);

    private static int BrokerOf(int partition) => 1 + (partition % BrokerCount);

    private static void Check(int error)
    {
        if (error != 0)
            throw new InvalidOperationException($"The mock cluster failed with {error}.");
    }

    private static byte[] Text(string text) => Encoding.UTF8.GetBytes(text + "\0");

    // The plain Linux build needs a libsasl2 that many systems lack.
    private static nint Load() => ((string[])["centos8-librdkafka", "alpine-librdkafka", "librdkafka"])
        .Select(name => NativeLibrary.TryLoad(name, typeof(Handle).Assembly, null, out nint library)
            ? library
            : 0).First(library => library != 0);

    [DllImport(Library)] private static extern nint rd_kafka_conf_new();
    [DllImport(Library)]
    private static extern int rd_kafka_conf_set(
        nint settings, byte[] name, byte[] value, nint error, nint errorSize);
    [DllImport(Library)] private static extern nint rd_kafka_new(int type, nint settings, nint error, nint errorSize);
    [DllImport(Library)] private static extern void rd_kafka_destroy(nint client);
    [DllImport(Library)] private static extern nint rd_kafka_mock_cluster_new(nint client, int brokers);
    [DllImport(Library)] private static extern void rd_kafka_mock_cluster_destroy(nint cluster);
    [DllImport(Library)] private static extern nint rd_kafka_mock_cluster_bootstraps(nint cluster);
    [DllImport(Library)] private static extern void rd_kafka_mock_group_initial_rebalance_delay_ms(nint cluster, int delay);
    [DllImport(Library)]
    private static extern int rd_kafka_mock_topic_create(
        nint cluster, byte[] topic, int partitions, int replicas);
    [DllImport(Library)]
    private static extern int rd_kafka_mock_partition_set_leader(
        nint cluster, byte[] topic, int partition, int broker);
    [DllImport(Library)] private static extern int rd_kafka_mock_topic_delete(nint cluster, byte[] topic);
    [DllImport(Library)] private static extern void rd_kafka_mock_topic_set_error(nint cluster, byte[] topic, ErrorCode error);
    [DllImport(Library)]
    private static extern int rd_kafka_mock_partition_delete_records(nint cluster, byte[] topic, int partition, long before);
    [DllImport(Library)] private static extern void rd_kafka_mock_set_controller_id(nint cluster, int broker);
    [DllImport(Library)]
    private static extern int rd_kafka_mock_set_apiversion(nint cluster, short request, short min, short max);
    [DllImport(Library)] private static extern void rd_kafka_mock_clear_request_errors(nint cluster, short request);
    [DllImport(Library)] private static extern int rd_kafka_mock_broker_set_down(nint cluster, int broker);
    [DllImport(Library)] private static extern int rd_kafka_mock_broker_set_up(nint cluster, int broker);
    [DllImport(Library)] private static extern int rd_kafka_mock_broker_set_rtt(nint cluster, int broker, int milliseconds);
    [DllImport(Library)]
    private static extern void rd_kafka_mock_push_request_errors_array(
        nint cluster, short request, nint count, ErrorCode[] errors);
}
