using System.Diagnostics;
using System.Text.RegularExpressions;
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
internal static partial class PacedBenchmark
{
    public const int DefaultRate = 100_000;

    private const string Topic = "flows";
    private const int Seconds = 180;

    // The mock keeps about 5 MB a partition, so these hold some 20 seconds of messages.
    private const int Partitions = 32;

    private static readonly TimeSpan CatchUpLimit = TimeSpan.FromMinutes(1);

    public static PacedResult Run(string program, int rate)
    {
        using var cluster = new MockCluster();
        using var state = new ScratchFolder();
        cluster.CreateTopic(Topic, Partitions);
        string[] flags = ["--flows-topic", Topic, "--state", state.Root, "--http", "0", "--train", "1m"];
        using Process service = Process.Start(
            new ProcessStartInfo(program, ["run", "--brokers", cluster.Brokers, .. flags]) { RedirectStandardError = true })!;
        try
        {
            string url = WaitForAssignment(service);
            _ = service.StandardError.ReadToEndAsync();
            return Watch(service, url, rate, Task.Factory.StartNew(
                () => Send(cluster.Brokers, rate), CancellationToken.None, TaskCreationOptions.LongRunning,
                TaskScheduler.Default));
        }
        finally
        {
            service.Kill();
            service.WaitForExit();
        }
    }

    // Returns the address of the service's pages.
    private static string WaitForAssignment(Process service)
    {
        string log = "";
        while (!log.Contains("Assigned"))
            log += service.StandardError.ReadLine() ?? throw new InvalidOperationException($"The service ended:\n{log}");
        return Url.Match(log).Value;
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

    private static PacedResult Watch(Process service, string url, int rate, Task<double> sending)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        double total = (double)rate * Seconds, mostLag = 0, lagAtEnd = 0, checkpoint = 0;
        string page;
        var sinceEnd = new Stopwatch();
        do
        {
            Thread.Sleep(TimeSpan.FromSeconds(1));
            page = http.GetStringAsync($"{url}/metrics").Result;
            mostLag = Math.Max(mostLag, Metric("lag"));
            checkpoint = Math.Max(checkpoint, Metric("table_size", "checkpoint_bytes"));
            if (sending.IsCompleted)
                sinceEnd.Start();
            else
                lagAtEnd = Metric("lag");
        }
        while (Metric("flows_received_total") + Metric("messages_expired_total") < total && sinceEnd.Elapsed < CatchUpLimit);

        service.Refresh();
        return new PacedResult
        {
            Rate = total / sending.Result,
            Unread = total - Metric("flows_received_total"),
            MostLagSeconds = mostLag / rate,
            LastLagSeconds = lagAtEnd / rate,
            StepsClosedEarly = Metric("steps_closed_early_total"),
            PeakMegabytes = service.PeakWorkingSet64 / 1e6,
            CheckpointMegabytes = checkpoint / 1e6,
            Cores = service.TotalProcessorTime.TotalSeconds / sending.Result,
        };

        double Metric(string name, string label = "") =>
            Regex.Matches(page, $@"^flowguard_{name}\{{.*{label}""\}} (\S+)$", RegexOptions.Multiline)
                .Sum(line => double.Parse(line.Groups[1].Value));
    }

    [GeneratedRegex(@"http://[\d.:]+")]
    private static partial Regex Url { get; }
}
