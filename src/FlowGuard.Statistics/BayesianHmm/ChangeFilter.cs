using FlowGuard.Statistics.MovingAnomaly;

namespace FlowGuard.Statistics.BayesianHmm;

/// <summary>
/// Bayesian quickest detection of a change in a hidden Markov model (James, Ford and Molloy, equations 5, 7 and 8).
/// The two halves of the joined chain are normalised apart and tied by their log-odds, so neither can underflow.
/// The step after an alarm starts afresh.
/// </summary>
internal sealed class ChangeFilter
{
    private readonly ChangeModel _model;
    private readonly double _rho;
    private readonly double[] _before;
    private readonly double[] _after;

    // For each state after the change, its probability times the expected age of the change.
    private readonly double[] _aged;
    private readonly double[] _entering;
    private readonly double[] _scratch;

    /// <param name="model">The chains.</param>
    /// <param name="changeRate">ρ: the prior probability of the change in each step.</param>
    /// <param name="falseAlarmProbability">h: the bound on the probability of an alarm before the change.</param>
    public ChangeFilter(ChangeModel model, double changeRate, double falseAlarmProbability)
    {
        if (changeRate is not (> 0 and < 1) || falseAlarmProbability is not (> 0 and < 1))
            throw new ArgumentOutOfRangeException(nameof(changeRate), "Probabilities are between 0 and 1.");
        (_model, _rho, _before) = (model, changeRate, [.. model.Initial]);
        int states = model.After.Nodes;
        (_after, _aged, _entering) = (new double[states], new double[states], new double[states]);
        _scratch = new double[Math.Max(states, _before.Length)];
        Threshold = Math.Log((1 - falseAlarmProbability) / falseAlarmProbability / changeRate);
    }

    /// <summary>The log of the posterior odds of a change over ρ, which is the scale of log Shiryaev-Roberts.</summary>
    public double Statistic { get; private set; } = double.NegativeInfinity;

    /// <summary>The statistic at which <see cref="NoChange"/> has fallen to h.</summary>
    public double Threshold { get; }

    /// <summary>The posterior probability that nothing has changed.</summary>
    public double NoChange => 1 / (1 + (_rho * Math.Exp(Statistic)));

    /// <summary>The posterior of the state, given that the change has happened.</summary>
    public ReadOnlySpan<double> After => _after;

    /// <summary>The expected number of steps that the change has lasted, the last one included.</summary>
    public double Age => _aged.Sum();

    /// <summary>
    /// Takes an observation's log-likelihood in each state (all 0 for a missing one), and says whether to alarm.
    /// </summary>
    public bool Observe(ReadOnlySpan<double> before, ReadOnlySpan<double> after)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(before.Length, _before.Length);
        ArgumentOutOfRangeException.ThrowIfNotEqual(after.Length, _after.Length);
        if (Statistic >= Threshold)
            Restart();
        Array.Clear(_entering);
        foreach (Edge edge in _model.Entry)
            _entering[edge.To] += edge.Weight * _before[edge.From];
        Advance(_model.Before, _before);
        Advance(_model.After, _after);
        Advance(_model.After, _aged);

        double mass = LogDomain.Add(0, Statistic), fresh = Math.Exp(-mass);
        for (int i = 0; i < _after.Length; i++)
        {
            _after[i] = (fresh * _entering[i]) + ((1 - fresh) * _after[i]);
            _aged[i] = _after[i] > 0 ? 1 + ((1 - fresh) * _aged[i] / _after[i]) : 0;
        }

        Statistic = mass - Math.Log(1 - _rho) + Weigh(_after, after) - Weigh(_before, before);
        for (int i = 0; i < _after.Length; i++)
            _aged[i] *= _after[i];
        return Statistic >= Threshold;
    }

    /// <summary>Forgets the evidence of a change, and keeps the place in the chain before it.</summary>
    public void Restart()
    {
        Statistic = double.NegativeInfinity;
        Array.Clear(_aged);
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Statistic);
        writer.WriteArray(_before);
        writer.WriteArray(_after);
        writer.WriteArray(_aged);
    }

    public void Load(BinaryReader reader)
    {
        Statistic = reader.ReadDouble();
        reader.ReadInto(_before);
        reader.ReadInto(_after);
        reader.ReadInto(_aged);
    }

    // Bayes' rule in place. Returns the log of the observation's likelihood.
    private static double Weigh(Span<double> law, ReadOnlySpan<double> logLikelihoods)
    {
        double scale = double.NegativeInfinity, sum = 0;
        for (int i = 0; i < law.Length; i++)
            scale = law[i] > 0 ? Math.Max(scale, LogDomain.Finite(logLikelihoods[i])) : scale;
        for (int i = 0; i < law.Length; i++)
            sum += law[i] = law[i] > 0 ? law[i] * Math.Exp(LogDomain.Finite(logLikelihoods[i]) - scale) : 0;
        for (int i = 0; i < law.Length; i++)
            law[i] /= sum;
        return scale + Math.Log(sum);
    }

    private void Advance(SparseChain chain, double[] law)
    {
        Span<double> next = _scratch.AsSpan(0, law.Length);
        chain.Advance(law, next);
        next.CopyTo(law);
    }
}
