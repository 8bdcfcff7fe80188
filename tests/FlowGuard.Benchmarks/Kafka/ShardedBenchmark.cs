using System.Diagnostics;
using FlowGuard.Flows;
using FlowGuard.Simulation;
using FlowGuard.Testing;
using FlowGuard.Tests.Kafka;

namespace FlowGuard.Benchmarks.Kafka;

/// <summary>
/// Measures how evenly two workers of <c>run --sharded</c> share the processor time, with flows spread round robin over four
/// partitions. The flows are those of the files given, or else of a simulated office.
/// </summary>
internal static class ShardedBenchmark
{
    public const double LargestShare = 0.65;

    private const string Topic = "flows";
    private const int Partitions = 4, SimulatedFlows = 2_000_000;

    // The mock keeps about 5 MB a partition, so each part is read before the next is sent.
    private const int FlowsInPart = 100_000;

    /// <summary>Makes the internal topics, as the mock does not let the service do, and returns the flag.</summary>
    public static string Prepare(MockCluster cluster)
    {
        cluster.CreateTopic($"flowguard.{Topic}.shards", Partitions);
        cluster.CreateTopic($"flowguard.{Topic}.findings", Partitions);
        return "--sharded";
    }

    /// <summary>Returns the busier worker's share.</summary>
    public static double Run(string program, string[] files)
    {
        IEnumerable<Flow> flows = files.Length > 0
            ? FlowReader.Read(files)
            : new Scenario(Scenario.OfficeName) { Hosts = 2000, Duration = TimeSpan.FromDays(1) }.Flows().Take(SimulatedFlows);
        using var cluster = new MockCluster();
        using var state = new ScratchFolder();
        cluster.CreateTopic(Topic, Partitions);
        string[] flags = [Prepare(cluster), "--brokers", cluster.Brokers, "--flows-topic", Topic, "--state", state.Root];
        using MeasuredService first = new(program, flags), second = new(program, flags);
        MeasuredService[] both = [first, second];
        WaitUntil(() => both.All(worker => worker.Metric("ready") == 1 && worker.Count("shard_flows_total") == Partitions / 2
            && worker.Count("messages_total") == Partitions / 2));

        long sent = 0;
        foreach (Flow[] part in flows.Chunk(FlowsInPart))
        {
            cluster.Produce(Topic, part.Select(flow => ((int)(sent++ % Partitions), KafkaBenchmark.Json(flow))), tight: true);
            double judgedUntil = (double)(part[^1].Start - (2 * EventTime.Minute)) / EventTime.Second;
            WaitUntil(() => both.Sum(worker => worker.Metric("event_time_seconds", "all")) >= judgedUntil);
        }

        double[] seconds = Array.ConvertAll(both, worker => worker.ProcessorSeconds);
        Console.Error.WriteLine($"{sent:N0} flows: {seconds[0]:0.00} s and {seconds[1]:0.00} s of processor time, "
            + $"{first.PeakMegabytes:0} MB and {second.PeakMegabytes:0} MB; "
            + $"{both.Sum(worker => worker.Metric("shard_flows_lost_total") + worker.Metric("messages_expired_total"))} lost");
        return seconds.Max() / seconds.Sum();

        void WaitUntil(Func<bool> condition)
        {
            for (var clock = Stopwatch.StartNew(); clock.Elapsed < TimeSpan.FromMinutes(2); Thread.Sleep(500))
            {
                Array.ForEach(both, worker => worker.Refresh());
                if (condition())
                    return;
            }

            throw new TimeoutException("The workers have made no progress for two minutes.");
        }
    }
}
