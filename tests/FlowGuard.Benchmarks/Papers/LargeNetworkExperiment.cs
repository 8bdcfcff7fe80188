using System.Diagnostics;
using FlowGuard.Statistics.MovingAnomaly;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Benchmarks.Papers;

/// <summary>The time of one step of the default moving-anomaly test on a large network.</summary>
internal static class LargeNetworkExperiment
{
    private const int Hosts = 10_000, EdgesPerHost = 20, Steps = 1000;

    public static IEnumerable<Figure> Run()
    {
        var random = new Random(7);
        Edge[] edges = [.. Enumerable.Range(0, Hosts * EdgesPerHost).Select(i => new Edge(i % Hosts, random.Next(Hosts)))];
        var detector = new MovingAnomalyDetector(default, new SparseChain(Hosts, edges, stay: 0.5, jump: 0.05), 1e-6);
        double[] ratios = new double[Hosts], times = new double[Steps];
        for (int step = 0; step < Steps; step++)
        {
            Normal.Samples(random, ratios, -2, 2);
            long start = Stopwatch.GetTimestamp();
            detector.Observe(ratios);
            times[step] = Stopwatch.GetElapsedTime(start).TotalMilliseconds;
        }

        Array.Sort(times);
        yield return new("moving_step_ms", $"Median ms a step; {Hosts:#,0} hosts, {edges.Length:#,0} edges", times[Steps / 2]);
    }
}
