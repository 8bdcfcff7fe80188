namespace FlowGuard.Statistics.MixtureSr;

/// <summary>Detects a change whose parameter is one of a grid. The step after an alarm starts afresh.</summary>
internal sealed class MixtureShiryaevRoberts
{
    private readonly float[] _logWeights;
    private readonly float[] _state;

    // A CUSUM for each θ: the steps since it left zero are the maximum-likelihood age of the change.
    private readonly double[] _cusums;
    private readonly int[] _ages;

    /// <param name="weights">The prior weight of each θ, in any scale.</param>
    /// <param name="falseAlarmProbability">The bound on a false alarm within any <paramref name="window"/> steps.</param>
    /// <param name="window">The number of steps.</param>
    public MixtureShiryaevRoberts(double[] weights, double falseAlarmProbability, double window)
    {
        if (weights.Length == 0 || !Array.TrueForAll(weights, weight => weight > 0 && double.IsFinite(weight)))
            throw new ArgumentException("Every parameter needs a positive weight.", nameof(weights));
        double total = weights.Sum();
        _logWeights = new float[weights.Length];
        for (int i = 0; i < weights.Length; i++)
            _logWeights[i] = (float)Math.Log(weights[i] / total);
        _state = new float[weights.Length];
        _cusums = new double[weights.Length];
        _ages = new int[weights.Length];
        Threshold = MixtureRecursion.Threshold(falseAlarmProbability, window);
        Restart();
    }

    public double Threshold { get; }

    /// <summary>log R^W.</summary>
    public double Statistic { get; private set; }

    /// <summary>The index of the θ that explains the change best.</summary>
    public int Likeliest => MixtureRecursion.Likeliest(_state, _logWeights);

    /// <summary>How many steps the change has lasted, the last one included.</summary>
    public int Age => _ages[Likeliest];

    /// <summary>Takes a step's log-likelihood ratio for each θ, and says whether to alarm.</summary>
    public bool Observe(ReadOnlySpan<float> ratios)
    {
        if (Statistic >= Threshold)
            Restart();
        Statistic = MixtureRecursion.Update(_state, ratios, _logWeights);
        for (int i = 0; i < ratios.Length; i++)
        {
            _ages[i] = _cusums[i] > 0 ? _ages[i] + 1 : 1;
            _cusums[i] = Math.Max(0, _cusums[i] + LogDomain.Finite(ratios[i]));
        }

        return Statistic >= Threshold;
    }

    public void Restart()
    {
        MixtureRecursion.Restart(_state);
        Array.Clear(_cusums);
        Array.Clear(_ages);
        Statistic = double.NegativeInfinity;
    }

    public void Save(BinaryWriter writer)
    {
        writer.WriteArray(_state);
        writer.WriteArray(_cusums);
        writer.WriteArray(_ages);
    }

    public void Load(BinaryReader reader)
    {
        reader.ReadInto(_state);
        reader.ReadInto(_cusums);
        reader.ReadInto(_ages);
        Statistic = MixtureRecursion.Statistic(_state, _logWeights);
    }
}
