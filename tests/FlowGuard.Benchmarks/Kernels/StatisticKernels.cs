using BenchmarkDotNet.Attributes;
using FlowGuard.Statistics;
using FlowGuard.Statistics.Clustering;
using FlowGuard.Statistics.Hoeffding;
using FlowGuard.Statistics.MixtureSr;
using FlowGuard.Statistics.MovingAnomaly;

namespace FlowGuard.Benchmarks.Kernels;

/// <summary>The inner loops of the methods.</summary>
[MemoryDiagnoser]
public class StatisticKernels
{
    private const int Symbols = 16, Dimensions = 8, Hosts = 10_000;

    private readonly Centres _centres;
    private readonly float[] _point, _state = new float[3], _ratios = [-0.5f, -1.5f, -3];
    private readonly TransitionCounts _window;
    private readonly Law[] _laws;
    private readonly MovingAnomalyDetector _moving;
    private readonly double[] _hostRatios;

    public StatisticKernels()
    {
        var random = new Random(1);
        float[] Floats(int count) => [.. Enumerable.Range(0, count).Select(_ => random.NextSingle())];
        TransitionCounts Counts() =>
            TransitionCounts.Of([.. Enumerable.Range(0, 5000).Select(_ => random.Next(Symbols))], Symbols);
        (_centres, _point) = (new Centres(Floats(Symbols * Dimensions), Dimensions), Floats(Dimensions));
        (_window, _laws) = (Counts(), [.. Enumerable.Range(0, 8).Select(_ => Law.WithPrior(Counts()))]);
        Edge[] edges = [.. Enumerable.Range(0, 10 * Hosts).Select(edge => new Edge(edge / 10, random.Next(Hosts)))];
        _moving = new MovingAnomalyDetector(MovingAnomalyTest.ShiryaevRoberts, new SparseChain(Hosts, edges, 0.6, 0.02), 1e-6);
        _hostRatios = Array.ConvertAll(Floats(Hosts), ratio => ratio - 1.0);
    }

    [Benchmark]
    public int NearestCentre() => _centres.Nearest(_point);

    [Benchmark]
    public double DivergenceFromEightLaws() => new Divergence(_window, HoeffdingTest.Markov).FromNearest(_laws).Statistic;

    [Benchmark]
    public double MixtureStep() => MixtureRecursion.Update(_state, _ratios);

    [Benchmark]
    public bool MovingAnomalyStep() => _moving.Observe(_hostRatios);
}
