namespace FlowGuard.Statistics.MovingAnomaly;

/// <summary>
/// Detects an anomaly that affects one node at a time and moves by a Markov chain (Rovatsos, Zou and Veeravalli).
/// A step costs O(nodes + edges), times the window for GLR, and allocates nothing. The step after an alarm starts afresh.
/// </summary>
internal sealed class MovingAnomalyDetector
{
    private readonly PathTrace _trace = new();

    // One filter, or for GLR one for each onset in the window, of which _oldest is the next to restart.
    private readonly LocationFilter[] _filters;
    private int _oldest;
    private double[] _likelihoods;
    private double[] _scratch;

    /// <param name="test">Which statistic to use.</param>
    /// <param name="chain">How the anomaly moves.</param>
    /// <param name="falseAlarmRate">False alarms a step, at most: 1/γ.</param>
    /// <param name="window">How many steps back GLR looks for the onset.</param>
    public MovingAnomalyDetector(MovingAnomalyTest test, SparseChain chain, double falseAlarmRate, int window = 30)
    {
        if (falseAlarmRate is not (> 0 and < 1))
            throw new ArgumentOutOfRangeException(nameof(falseAlarmRate), "The rate is between 0 and 1.");
        if (!Enum.IsDefined(test))
            throw new ArgumentOutOfRangeException(nameof(test));
        ArgumentOutOfRangeException.ThrowIfNegative(window);
        (Test, Chain, Threshold) = (test, chain, -Math.Log(falseAlarmRate));
        _filters = new LocationFilter[test == MovingAnomalyTest.WindowedGlr ? window + 1 : 1];
        for (int i = 0; i < _filters.Length; i++)
            _filters[i] = new LocationFilter(chain.Nodes);
        (_likelihoods, _scratch) = (new double[chain.Nodes], new double[chain.Nodes]);
    }

    public MovingAnomalyTest Test { get; }

    public SparseChain Chain { get; private set; }

    /// <summary>log γ.</summary>
    public double Threshold { get; }

    /// <summary>On the scale of a log-likelihood ratio; minus infinity before the first step.</summary>
    public double Statistic { get; private set; } = double.NegativeInfinity;

    /// <summary>Takes each node's log-likelihood ratio for one step (0 for a node not seen), and says whether to alarm.</summary>
    public bool Observe(ReadOnlySpan<double> ratios)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(ratios.Length, Chain.Nodes);
        if (Statistic >= Threshold)
            Restart();
        double scale = double.NegativeInfinity;
        foreach (double ratio in ratios)
            scale = Math.Max(scale, LogDomain.Finite(ratio));
        for (int node = 0; node < ratios.Length; node++)
            _likelihoods[node] = Math.Exp(LogDomain.Finite(ratios[node]) - scale);

        LocationFilter leader = Test switch
        {
            MovingAnomalyTest.ShiryaevRoberts => StepShiryaevRoberts(scale),
            MovingAnomalyTest.WindowedGlr => StepGlr(scale),
            _ => StepCusum(scale),
        };
        Statistic = leader.LogMass;
        _trace.Record(leader.Posterior, ratios);
        return Statistic >= Threshold;
    }

    /// <summary>
    /// The likeliest path, one visit a step up to the last step. Its length is the estimated age of the anomaly,
    /// at most <see cref="PathTrace.Depth"/>. This allocates, so ask on an alarm and not at each step.
    /// </summary>
    public List<Visit> Path() => _trace.Likeliest(Chain);

    public void Restart()
    {
        foreach (LocationFilter filter in _filters)
            filter.LogMass = double.NegativeInfinity;
        Statistic = double.NegativeInfinity;
        _trace.Clear();
    }

    /// <summary>Goes on with a rebuilt chain, and keeps the evidence.</summary>
    /// <param name="chain">The new chain.</param>
    /// <param name="newIndexes">For each node of the old chain, its index in the new one, or -1 if it is gone.</param>
    public void Rebuild(SparseChain chain, ReadOnlySpan<int> newIndexes)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(newIndexes.Length, Chain.Nodes);
        foreach (LocationFilter filter in _filters)
            filter.Renumber(chain.Nodes, newIndexes);
        _trace.Renumber(newIndexes);
        (Chain, _likelihoods, _scratch) = (chain, new double[chain.Nodes], new double[chain.Nodes]);
    }

    /// <summary>Saves the chain and the evidence.</summary>
    public void Save(BinaryWriter writer)
    {
        Chain.Save(writer);
        _trace.Save(writer);
        writer.Write((int)Test);
        writer.Write(_oldest);
        writer.Write(Statistic);
        writer.Write(_filters.Length);
        foreach (LocationFilter filter in _filters)
        {
            writer.Write(filter.LogMass);
            writer.WriteArray(filter.Posterior);
        }
    }

    /// <summary>Takes the saved chain, and the evidence too unless another test gathered it.</summary>
    public void Load(BinaryReader reader)
    {
        Chain = SparseChain.Load(reader);
        (_likelihoods, _scratch) = (new double[Chain.Nodes], new double[Chain.Nodes]);
        _trace.Load(reader);
        var test = (MovingAnomalyTest)reader.ReadInt32();
        (_oldest, Statistic) = (reader.ReadInt32() % _filters.Length, reader.ReadDouble());
        int saved = reader.ReadInt32();
        for (int i = 0; i < Math.Max(saved, _filters.Length); i++)
        {
            var filter = new LocationFilter(Chain.Nodes);
            if (i < saved)
            {
                filter.LogMass = reader.ReadDouble();
                reader.ReadInto(filter.Posterior);
            }

            if (i < _filters.Length)
                _filters[i] = filter;
        }

        if (test != Test || saved != _filters.Length)
            Restart();
    }

    // 5.13: r = (α + r·λ)·L, in which α has the share 1 / (1 + R).
    private LocationFilter StepShiryaevRoberts(double scale)
    {
        LocationFilter filter = _filters[0];
        double mass = LogDomain.Add(0, filter.LogMass);
        filter.LogMass = mass + scale + filter.Step(Chain, Math.Exp(-mass), _likelihoods, ref _scratch);
        return filter;
    }

    // 4.7
    private LocationFilter StepGlr(double scale)
    {
        LocationFilter newest = _filters[_oldest], leader = newest;
        _oldest = (_oldest + 1) % _filters.Length;
        newest.LogMass = scale + newest.Step(Chain, 1, _likelihoods, ref _scratch);
        foreach (LocationFilter filter in _filters)
        {
            if (filter == newest || double.IsNegativeInfinity(filter.LogMass))
                continue;
            filter.LogMass += scale + filter.Step(Chain, 0, _likelihoods, ref _scratch);
            if (filter.LogMass > leader.LogMass)
                leader = filter;
        }

        return leader;
    }

    // 5.21, 5.29 and 6.2 differ only in when the filter restarts.
    private LocationFilter StepCusum(double scale)
    {
        LocationFilter filter = _filters[0];
        bool fresh = Test switch
        {
            MovingAnomalyTest.Recursive => filter.LogMass <= 0,
            MovingAnomalyTest.Fuh => double.IsNegativeInfinity(filter.LogMass),
            _ => true,
        };
        double ratio = scale + filter.Step(Chain, fresh ? 1 : 0, _likelihoods, ref _scratch);
        filter.LogMass = Math.Max(0, Math.Max(0, filter.LogMass) + ratio);
        return filter;
    }
}
