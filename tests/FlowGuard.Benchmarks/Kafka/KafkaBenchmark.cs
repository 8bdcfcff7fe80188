using System.Diagnostics;
using Confluent.Kafka;
using FlowGuard.Flows;
using FlowGuard.Flows.Writing;
using FlowGuard.Simulation;
using FlowGuard.Tests.Kafka;

namespace FlowGuard.Benchmarks.Kafka;

/// <summary>Times <c>run</c> and a consumer that only counts, as whole processes in turn, on the same synthetic flows.</summary>
internal static class KafkaBenchmark
{
    public const string CountCommand = "kafka-count";
    private const string Topic = "flows";
    private const int Messages = 2_000_000, Rounds = 5;

    // The mock keeps about 5 MB a partition.
    private const int Partitions = 32;

    /// <summary>Returns the median of <c>run</c>'s rate over the counter's, or over an earlier build's.</summary>
    public static double Run(string program, string? baseline = null)
    {
        using var cluster = new MockCluster();
        cluster.CreateTopic(Topic, Partitions);
        cluster.Produce(Topic, new Scenario(Scenario.OfficeName) { Hosts = 2000, Duration = TimeSpan.FromDays(1) }
            .Flows().Take(Messages).Select((flow, index) => (index % Partitions, Json(flow))));
        DirectoryInfo state = Directory.CreateTempSubdirectory("flowguard-benchmark-");
        List<double> shares = [];
        for (int round = 0; round < Rounds; round++)
        {
            double other = baseline is null
                ? Time(Environment.ProcessPath!, CountCommand, cluster.Brokers, $"count{round}")
                : Serve(baseline, $"baseline{round}");
            double running = Serve(program, $"run{round}");
            Console.Error.WriteLine($"run {Messages / running:N0} messages/s, against {Messages / other:N0}");
            shares.Add(other / running);
        }

        state.Delete(recursive: true);
        return shares.Order().ElementAt(Rounds / 2);

        double Serve(string build, string group) => Time(
            build, "run", "--brokers", cluster.Brokers, "--flows-topic", Topic, "--group", group, "--state", state.FullName,
            "--stop-at-end");
    }

    /// <summary>The client's defaults would leave this waiting, so it fetches as <c>run</c> does.</summary>
    public static void Count(string brokers, string group)
    {
        using IConsumer<Ignore, byte[]> consumer = new ConsumerBuilder<Ignore, byte[]>(new ConsumerConfig
        {
            BootstrapServers = brokers,
            GroupId = group,
            AutoOffsetReset = AutoOffsetReset.Earliest,
            FetchQueueBackoffMs = 10,
            FetchWaitMaxMs = 100,
            ConsumeResultFields = "none",
        }).Build();
        consumer.Subscribe(Topic);
        int count = 0;
        while (count < Messages && consumer.Consume(TimeSpan.FromMinutes(1)) is not null)
            count++;
        consumer.Close();
        Console.Error.WriteLine($"Stopped after {count} flows");
    }

    public static byte[] Json(Flow flow)
    {
        Span<byte> line = stackalloc byte[FlowLine.MaxLength];
        return line[..FlowLine.WriteJson(flow, line)].ToArray();
    }

    private static double Time(string program, params string[] arguments)
    {
        var clock = Stopwatch.StartNew();
        using Process process = Process.Start(new ProcessStartInfo(program, arguments) { RedirectStandardError = true })!;
        string log = process.StandardError.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0 && log.Contains($"after {Messages} flows")
            ? clock.Elapsed.TotalSeconds
            : throw new InvalidOperationException($"{program} did not read every message:\n{log}");
    }
}
