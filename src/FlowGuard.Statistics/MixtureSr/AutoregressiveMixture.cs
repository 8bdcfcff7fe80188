namespace FlowGuard.Statistics.MixtureSr;

/// <summary>
/// Mixture Shiryaev-Roberts for a change from one AR(p) process to any of a grid of others (Pergamenshchikov and
/// Tartakovsky, equations 9 and 10). The models are read at each step, so the caller may refit them in place.
/// </summary>
internal sealed class AutoregressiveMixture
{
    // Keeps the squares finite; a value this many deviations out alarms at once anyway.
    private const double LargestValue = 1e9;

    private readonly Autoregression _before;
    private readonly Autoregression[] _after;
    private readonly double[] _past;
    private readonly float[] _ratios;

    public AutoregressiveMixture(Autoregression before, Autoregression[] after, double falseAlarmProbability, double window)
    {
        _before = before;
        _after = after;
        int order = before.Coefficients.Length;
        double[] weights = new double[after.Length];
        for (int i = 0; i < after.Length; i++)
            (order, weights[i]) = (Math.Max(order, after[i].Coefficients.Length), 1);
        _past = new double[Math.Max(1, order)];
        _ratios = new float[after.Length];
        Test = new MixtureShiryaevRoberts(weights, falseAlarmProbability, window);
    }

    /// <summary>Holds the statistic, the threshold, the onset and the likeliest model.</summary>
    public MixtureShiryaevRoberts Test { get; }

    /// <summary>The most evidence that one step can give. A limit keeps the false-alarm bound, and tames heavy tails.</summary>
    public double LargestRatio { get; init; } = double.PositiveInfinity;

    /// <summary>Takes the next value and says whether to alarm. A missing one (NaN) is no evidence.</summary>
    public bool Observe(double value)
    {
        double expected = _before.Predict(_past);
        bool missing = double.IsNaN(value);
        value = missing ? expected : Math.Clamp(value, -LargestValue, LargestValue);
        for (int i = 0; i < _after.Length; i++)
        {
            double shift = missing ? 0 : _after[i].Predict(_past) - expected;
            _ratios[i] = (float)Math.Min(LargestRatio, shift * (value - expected - (shift / 2)));
        }

        Array.Copy(_past, 0, _past, 1, _past.Length - 1);
        _past[0] = value;
        return Test.Observe(_ratios);
    }

    /// <summary>Forgets the evidence and the past values.</summary>
    public void Restart()
    {
        Test.Restart();
        Array.Clear(_past);
    }

    public void Save(BinaryWriter writer)
    {
        writer.WriteArray(_past);
        Test.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        reader.ReadInto(_past);
        Test.Load(reader);
    }
}
