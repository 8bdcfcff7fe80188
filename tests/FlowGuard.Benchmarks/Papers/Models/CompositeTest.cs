using FlowGuard.Statistics;
using FlowGuard.Statistics.Probing;

namespace FlowGuard.Benchmarks.Papers.Models;

/// <summary>How a <see cref="CompositeTest"/> stands in for the unknown parameter.</summary>
internal enum CompositeStatistic
{
    /// <summary>GLR (14): scores all observations with the latest estimate.</summary>
    Generalized,

    /// <summary>ALR (15): scores each observation with the estimate from those before it.</summary>
    Adaptive,
}

/// <summary>The sequential test for a parameter that is one of a grid (Cohen and Zhao, equations 14 to 16 and 20).</summary>
internal sealed class CompositeTest : SequentialTest
{
    private readonly CompositeStatistic _statistic;
    private readonly int _normal;
    private readonly double[] _divergences;
    private readonly double[] _sums;
    private double _adaptiveSum;
    private bool _started;

    /// <param name="falseAlarm">α.</param>
    /// <param name="miss">β.</param>
    /// <param name="statistic">GLR or ALR.</param>
    /// <param name="normal">How many of the grid's models are normal; they come first.</param>
    /// <param name="divergences">For each model, its smallest Kullback-Leibler divergence to one of the other kind.</param>
    public CompositeTest(double falseAlarm, double miss, CompositeStatistic statistic, int normal, double[] divergences)
        : base(falseAlarm, miss)
    {
        if (normal < 1 || normal >= divergences.Length || !Array.TrueForAll(divergences, divergence => divergence > 0))
            throw new ArgumentException("The grid needs normal and abnormal models that differ.", nameof(divergences));
        (_statistic, _normal, _divergences, _sums) = (statistic, normal, divergences, new double[divergences.Length]);
    }

    public override double Evidence => _sums[BestAbnormal] - _sums[BestNormal];

    public override Verdict Verdict
    {
        get
        {
            double fitted = _statistic == CompositeStatistic.Adaptive ? _adaptiveSum : _sums[Estimate];
            if (fitted - _sums[BestNormal] >= Boundary(abnormal: true))
                return Verdict.Abnormal;
            return fitted - _sums[BestAbnormal] >= Boundary(abnormal: false) ? Verdict.Normal : Verdict.Undecided;
        }
    }

    private int BestNormal => Best(0, _normal);

    private int BestAbnormal => Best(_normal, _sums.Length);

    private int Estimate => Best(0, _sums.Length);

    public override void Observe(ReadOnlySpan<double> logLikelihoods)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(logLikelihoods.Length, _sums.Length);
        int estimate = Estimate;
        for (int i = 0; i < _sums.Length; i++)
            _sums[i] += LogDomain.Finite(logLikelihoods[i]);

        // The first observation has no estimate before it, so it is scored by the even mixture of all models.
        _adaptiveSum += _started ? LogDomain.Finite(logLikelihoods[estimate]) : LogDomain.Sum(_sums) - Math.Log(_sums.Length);
        _started = true;
    }

    public override double ExpectedSamples(double belief)
    {
        if (_started)
            return Samples(Estimate);
        double expected = 0;
        for (int i = 0; i < _sums.Length; i++)
            expected += Samples(i) * (i < _normal ? (1 - belief) / _normal : belief / (_sums.Length - _normal));
        return expected;
    }

    private double Samples(int model) => Boundary(abnormal: model >= _normal) / _divergences[model];

    // A wrong "abnormal" is a false alarm, so it needs log(1/α); the paper's text swaps α and β.
    // GLR can cross with any model of the winning kind, so it pays the union bound over them.
    private double Boundary(bool abnormal)
    {
        int chances = _statistic == CompositeStatistic.Adaptive ? 1 : abnormal ? _sums.Length - _normal : _normal;
        return Math.Log(chances / (abnormal ? FalseAlarm : Miss));
    }

    private int Best(int first, int end)
    {
        int best = first;
        for (int i = first + 1; i < end; i++)
            best = _sums[i] > _sums[best] ? i : best;
        return best;
    }
}
