namespace FlowGuard.Statistics.Seasonal;

/// <summary>
/// Predicts the next sample as a cycle plus a wandering level. Each view of the past has its own level, which follows
/// the series by clipped exponential smoothing: drift is absorbed, and a jump is not.
/// </summary>
internal sealed class Forecast
{
    // Errors are clipped at this many deviations before anything is learned from them.
    private const double Clip = 2;

    // Memories, in samples.
    private const double LongMemory = 500;
    private const double ShortMemory = 20;
    private const double BlendMemory = 50;

    // The share of an error that moves the level. A level that moves faster follows a jump before the test can see it.
    private const double LeastGain = 0.05, MostGain = 0.5, GainStep = 0.005;

    private readonly double[] _levels = new double[Outlook.Views];
    private readonly double[] _calmLevels = new double[Outlook.Views];

    // The mean square errors of the flat, daily and weekly views, which weigh them in the forecast.
    private readonly double[] _errors = new double[Outlook.Weekly + 1];
    private double _gain = 0.3;
    private double _longVariance;
    private double _shortVariance;
    private double _doubt;
    private double _lastError;
    private double _samples;

    public double Expected { get; private set; }

    /// <summary>The scale of the next error.</summary>
    public double Deviation { get; private set; }

    public void Start(double level, double deviation, int samples)
    {
        Array.Fill(_levels, double.NaN);
        Expected = _levels[Outlook.Flat] = level;
        _longVariance = _shortVariance = deviation * deviation;
        Array.Fill(_errors, _longVariance);
        _samples = samples;
        MarkCalm();
    }

    /// <summary>Sets <see cref="Expected"/> and <see cref="Deviation"/> for the present sample.</summary>
    public void Predict(Outlook outlook, double leastDeviation)
    {
        ReadOnlySpan<Precedent> views = outlook.Now;
        double least = leastDeviation * leastDeviation, sum = 0, weights = 0;
        for (int view = 0; view < _errors.Length; view++)
        {
            double predicted = _levels[view] + views[view].Mean, precision = 1 / (_errors[view] + (least / 4));

            // So steep that the best view prevails, and views are blended only where they do about equally well.
            double weight = precision * precision * precision * precision;
            if (!double.IsNaN(predicted))
                (sum, weights) = (sum + (weight * predicted), weights + weight);
        }

        Expected = sum / weights;
        for (int view = 0; view < views.Length; view++)
        {
            if (double.IsNaN(_levels[view]) || !views[view].Exists)
                _levels[view] = Expected - views[view].Mean;
        }

        Deviation = Math.Sqrt(Math.Max(least, (_longVariance + _shortVariance) / 2) + _doubt);
    }

    /// <summary>How far a value is from the nearest thing that a view of the past would explain.</summary>
    public double Unexplained(Outlook outlook, double value)
    {
        double nearest = double.IsNaN(outlook.Usual) ? double.MaxValue : Math.Abs(value - outlook.Usual);
        for (int view = 0; view < _levels.Length; view++)
        {
            Precedent precedent = outlook.Now[view];
            double above = value - _levels[view] - precedent.High, below = _levels[view] + precedent.Low - value;
            if (precedent.Exists)
                nearest = Math.Min(nearest, Math.Max(0, Math.Max(above, below)));
        }

        return nearest;
    }

    /// <summary>Learns from a sample, as far as it is trusted (0 to 1) to be normal.</summary>
    public void Learn(Outlook outlook, double value, double trust)
    {
        double limit = Clip * Deviation, error = Math.Clamp(value - Expected, -limit, limit);
        double gain = Math.Max(_gain, _doubt / (Deviation * Deviation));
        for (int view = 0; view < _levels.Length; view++)
        {
            double miss = value - _levels[view] - outlook.Now[view].Mean;
            _levels[view] += trust * gain * Math.Clamp(miss, -limit, limit);
            double square = double.IsNaN(miss) ? error * error : Math.Min(miss * miss, 4 * limit * limit);
            if (view < _errors.Length)
                _errors[view] += (square - _errors[view]) / BlendMemory;
        }

        // An error that doubt about the level explains says nothing of the noise.
        if (gain == _gain)
        {
            _samples++;
            _longVariance += ((error * error) - _longVariance) / Math.Min(_samples, LongMemory);
            _shortVariance += ((error * error) - _shortVariance) * trust / ShortMemory;

            // Errors that repeat their sign mean that the level lags, and errors that alternate mean that it chases noise.
            _gain = Math.Clamp(_gain + (GainStep * _lastError * error / Deviation), LeastGain, MostGain);
            _lastError = error / Deviation;
        }

        _doubt *= 1 - gain;
    }

    /// <summary>Notes the levels at a time when nothing suggests a change.</summary>
    public void MarkCalm() => _levels.CopyTo(_calmLevels, 0);

    /// <summary>Takes back what the levels have learned from a change before its alarm.</summary>
    public void RevertToCalm() => _calmLevels.CopyTo(_levels, 0);

    /// <summary>Makes a value the level of every view, with a variance that says how sure that is.</summary>
    public void Anchor(Outlook outlook, double value, double doubt)
    {
        for (int view = 0; view < _levels.Length; view++)
            _levels[view] = value - outlook.Now[view].Mean;
        _doubt = doubt;
        MarkCalm();
    }

    public void Save(BinaryWriter writer)
    {
        writer.WriteArray(_levels);
        writer.WriteArray(_calmLevels);
        writer.WriteArray(_errors);
        writer.WriteAll(_gain, _longVariance, _shortVariance, _doubt, _lastError, _samples, Expected, Deviation);
    }

    public void Load(BinaryReader reader)
    {
        reader.ReadInto(_levels);
        reader.ReadInto(_calmLevels);
        reader.ReadInto(_errors);
        (_gain, _longVariance, _shortVariance) = (reader.ReadDouble(), reader.ReadDouble(), reader.ReadDouble());
        (_doubt, _lastError, _samples) = (reader.ReadDouble(), reader.ReadDouble(), reader.ReadDouble());
        (Expected, Deviation) = (reader.ReadDouble(), reader.ReadDouble());
    }
}
