using System.Diagnostics;
using Confluent.Kafka;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Testing;
using FlowGuard.Tests.Kafka;

namespace FlowGuard.Benchmarks.Kafka;

/// <summary>
/// Feeds <c>run</c> at a steady rate for three minutes, and watches its metrics. The flows are those of a simulated office of
/// 20,000 desks, with the time of sending as their start. The service learns for a minute, so that it judges too.
/// </summary>
internal static class PacedBenchmark
{
    public const int DefaultRate = 100_000;

    private const string Topic = "flows";
    private const int Seconds = 180;

    // The mock keeps about 5 MB a partition, so these hold some 20 seconds of messages.
    private const int Partitions = 32;

    private static readonly TimeSpan CatchUpLimit = TimeSpan.FromMinutes(1);

    public static PacedResult Run(string program, int rate, bool sharded = false)
    {
        using var cluster = new MockCluster();
        using var state = new ScratchFolder();
        cluster.CreateTopic(Topic, Partitions);
        string[] flags = ["--brokers", cluster.Brokers, "--flows-topic", Topic, "--state", state.Root, "--train", "1m"];
        using var service = new MeasuredService(program, sharded ? [.. flags, ShardedBenchmark.Prepare(cluster)] : flags);
        return Watch(service, rate, Task.Factory.StartNew(
            () => Send(cluster.Brokers, rate), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default));
    }

    // Returns how long the sending took, which is longer than planned where the machine could not keep the pace.
    private static double Send(string brokers, int rate)
    {
        using IProducer<Null, byte[]> producer = new ProducerBuilder<Null, byte[]>(new ProducerConfig
        {
            BootstrapServers = brokers,
            CompressionType = CompressionType.Lz4,
            EnableDeliveryReports = false,
            LingerMs = 100,
            QueueBufferingMaxMessages = 0,
        }).Build();
        var office = new Scenario(Scenario.OfficeName) { Hosts = 20_000, Duration = TimeSpan.FromDays(30) };
        long start = EventTime.From(DateTimeOffset.UtcNow), sent = 0;
        var clock = Stopwatch.StartNew();
        foreach (Flow flow in office.Flows().Take(rate * Seconds))
        {
            long due = sent * EventTime.Second / rate;
            while (clock.Elapsed.TotalMicroseconds < due)
                Thread.Sleep(5);
            var partition = new TopicPartition(Topic, (int)(sent++ % Partitions));
            producer.Produce(partition, new() { Value = KafkaBenchmark.Json(flow with { Start = start + due }) });
        }

        producer.Flush();
        return clock.Elapsed.TotalSeconds;
    }

    private static PacedResult Watch(MeasuredService service, int rate, Task<double> sending)
    {
        double total = (double)rate * Seconds, mostLag = 0, lagAtEnd = 0, checkpoint = 0;
        var sinceEnd = new Stopwatch();
        do
        {
            Thread.Sleep(TimeSpan.FromSeconds(1));
            service.Refresh();
            mostLag = Math.Max(mostLag, service.Metric("lag"));
            checkpoint = Math.Max(checkpoint, service.Metric("table_size", "checkpoint_bytes"));
            if (sending.IsCompleted)
                sinceEnd.Start();
            else
                lagAtEnd = service.Metric("lag");
        }
        while (service.Metric("flows_received_total") + service.Metric("messages_expired_total") < total
            && sinceEnd.Elapsed < CatchUpLimit);

        return new PacedResult
        {
            Rate = total / sending.Result,
            Unread = total - service.Metric("flows_received_total"),
            MostLagSeconds = mostLag / rate,
            LastLagSeconds = lagAtEnd / rate,
            StepsClosedEarly = service.Metric("steps_closed_early_total"),
            PeakMegabytes = service.PeakMegabytes,
            CheckpointMegabytes = checkpoint / 1e6,
            Cores = service.ProcessorSeconds / sending.Result,
        };
    }
}
