using FlowGuard.Statistics.MovingAnomaly;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Statistics.Tests.MovingAnomaly;

public sealed class MovingAnomalyDetectorTests
{
    private const double Never = 1e-200;
    private const int Window = 3;
    private readonly Random _random = new(1);

    public static TheoryData<MovingAnomalyTest> Tests => [.. Enum.GetValues<MovingAnomalyTest>()];

    [Theory]
    [MemberData(nameof(Tests))]
    public void The_recursion_equals_the_sum_over_all_paths(MovingAnomalyTest test)
    {
        for (int trial = 0; trial < 15; trial++)
        {
            SparseChain chain = SmallNetwork.Chain(3, _random);
            double[][] ratios = SmallNetwork.Ratios(6, 3, _random, mean: -0.5);
            var detector = new MovingAnomalyDetector(test, chain, Never, Window);
            int lastZero = 0;
            for (int end = 1; end <= ratios.Length; end++)
            {
                int[] onsets = [.. Enumerable.Range(0, end)];
                double expected = test switch
                {
                    MovingAnomalyTest.ShiryaevRoberts => Math.Log(onsets.Sum(onset => Math.Exp(Ratio(onset, end)))),
                    MovingAnomalyTest.WindowedGlr => onsets.TakeLast(Window + 1).Max(onset => Ratio(onset, end)),
                    MovingAnomalyTest.Recursive => Math.Max(0, Ratio(lastZero, end)),
                    MovingAnomalyTest.Fuh => Math.Max(0, onsets.Max(onset => Ratio(0, end) - Ratio(0, onset))),
                    _ => Math.Max(0, onsets.Max(onset => onsets.Skip(onset).Sum(step => Ratio(step, step + 1)))),
                };
                lastZero = expected == 0 ? end : lastZero;
                detector.Observe(ratios[end - 1]);
                Assert.Equal(expected, detector.Statistic, 1e-9);
            }

            double Ratio(int from, int to) => SmallNetwork.LogRatio(chain, ratios[from..to]);
        }
    }

    [Fact]
    public void The_path_is_the_likeliest_of_all_paths_and_onsets()
    {
        for (int trial = 0; trial < 20; trial++)
        {
            SparseChain chain = SmallNetwork.Chain(3, _random);
            double[][] ratios = SmallNetwork.Ratios(6, 3, _random);
            var detector = new MovingAnomalyDetector(default, chain, Never);
            Array.ForEach(ratios, step => detector.Observe(step));
            int[] best = Enumerable.Range(1, 6).SelectMany(length => SmallNetwork.Paths(3, length))
                .MaxBy(path => SmallNetwork.Weight(chain, ratios[^path.Length..], path));
            Assert.Equal(best, detector.Path().Select(visit => visit.Node));
        }
    }

    [Theory]
    [MemberData(nameof(Tests))]
    public void False_alarms_are_at_least_gamma_steps_apart(MovingAnomalyTest test)
    {
        const int Steps = 40_000, Gamma = 50;
        var detector = new MovingAnomalyDetector(test, SmallNetwork.Chain(4, _random), 1.0 / Gamma, Window);
        int alarms = Enumerable.Range(0, Steps).Count(_ => detector.Observe([.. Normal.Samples(_random, -2, 2).Take(4)]));
        Assert.InRange(alarms, Steps / Gamma / 20, Steps / Gamma);
    }

    [Theory]
    [MemberData(nameof(Tests))]
    public void Huge_ratios_alarm_without_overflow_and_the_next_step_starts_afresh(MovingAnomalyTest test)
    {
        var detector = new MovingAnomalyDetector(test, new SparseChain(3, [new(0, 0), new(1, 1), new(2, 2)], 0, 0), 1e-3, Window);
        foreach (double huge in (double[])[700, 1e300, double.PositiveInfinity])
        {
            Assert.True(detector.Observe([double.NaN, huge, -huge]));
            Assert.True(double.IsFinite(detector.Statistic));
            Assert.Equal(1, detector.Path()[^1].Node);
            Assert.False(detector.Observe([-huge, -huge, -huge]));
            Assert.False(detector.Observe([0, 0, 0]));
            Assert.Equal(0, detector.Statistic, 1e-9);
        }
    }

    [Theory]
    [MemberData(nameof(Tests))]
    public void A_loaded_detector_goes_on_as_the_saved_one(MovingAnomalyTest test)
    {
        var saved = new MovingAnomalyDetector(test, SmallNetwork.Chain(5, _random), 1e-4, Window);
        foreach (double[] step in SmallNetwork.Ratios(40, 5, _random))
        {
            var loaded = new MovingAnomalyDetector(test, new SparseChain(1, [], 0, 0), 1e-4, Window);
            SavedState.Copy(saved.Save, loaded.Load);
            Assert.Equal((saved.Observe(step), saved.Statistic), (loaded.Observe(step), loaded.Statistic));
            Assert.Equal(saved.Path(), loaded.Path());
        }
    }

    [Fact]
    public void Evidence_follows_a_node_to_its_new_number()
    {
        var detector = new MovingAnomalyDetector(default, new SparseChain(2, [], stay: 0.9, jump: 0.1), 1e-3);
        Assert.False(detector.Observe([-9, 5]));
        detector.Rebuild(new SparseChain(3, [], stay: 0.9, jump: 0.1), [-1, 2]);
        Assert.True(detector.Observe([-9, -9, 3]));
        Assert.Equal([new(2, 5), new(2, 3)], detector.Path());
    }

    [Fact]
    public void A_walk_through_ten_thousand_nodes_is_traced_without_allocating()
    {
        const int Nodes = 10_000;
        var chain =
            new SparseChain(Nodes, [.. Enumerable.Range(0, Nodes).Select(node => new Edge(node, (node + 7) % Nodes))], 0.3, 0.01);
        var detector = new MovingAnomalyDetector(default, chain, 1e-6);
        double[][] ratios = SmallNetwork.Ratios(12, Nodes, _random, mean: -2);
        int[] walk = [500, 507, 514, 521];
        for (int i = 0; i < walk.Length; i++)
            ratios[8 + i][walk[i]] = 7;
        detector.Observe(ratios[0]);
        long before = GC.GetAllocatedBytesForCurrentThread();
        int step = 1;
        while (!detector.Observe(ratios[step]))
            step++;
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(walk, detector.Path().Select(visit => visit.Node));
    }
}
