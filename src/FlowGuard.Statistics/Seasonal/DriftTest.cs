using FlowGuard.Statistics.MixtureSr;

namespace FlowGuard.Statistics.Seasonal;

/// <summary>
/// Finds a shift too gradual for the <see cref="JumpTest"/>. Each slot's mean distance from the usual cycle is taken as
/// an AR(2) process, fitted as it goes, and mixture Shiryaev-Roberts looks for a change in its mean.
/// </summary>
internal sealed class DriftTest
{
    private const int Sizes = 3;

    // The smallest shift looked for, in standard deviations of the residual.
    private const double LeastShift = 4;

    // Slots that are needed for a fit, and over which it is remembered.
    private const double LeastSlots = 48;
    private const double Memory = 2000;

    // The days over which a lasting distance from the usual cycle becomes the base.
    private const double BaseDays = 2;

    // One slot counts as at most this many of the smallest shift, and as this much evidence: spikes are for the other test.
    private const double Clip = 2, LargestRatio = 1;

    private readonly double _smallest;
    private readonly double _baseGain;
    private readonly double[] _coefficients = new double[2];
    private readonly Autoregression[] _after = new Autoregression[2 * Sizes];
    private readonly AutoregressiveMixture _mixture;

    // Autocovariances at lags 0 to 2, and the last residuals, newest first.
    private readonly double[] _covariances = new double[3];
    private readonly double[] _recent = new double[3];
    private double _slots;
    private double _sum;
    private double _count;
    private double _excused;

    public DriftTest(double smallest, TimeSpan slot, double falseAlarmsPerDay)
    {
        (_smallest, _baseGain) = (smallest, Math.Min(0.1, slot.TotalDays / BaseDays));
        Array.Fill(_after, new Autoregression(_coefficients));
        double falseAlarm = Math.Min(falseAlarmsPerDay * slot.TotalDays, 0.01);
        _mixture = new AutoregressiveMixture(new(_coefficients), _after, falseAlarm, window: 1) { LargestRatio = LargestRatio };
    }

    public MixtureShiryaevRoberts Test => _mixture.Test;

    /// <summary>How far the series has been from its usual cycle over the last days.</summary>
    public double Base { get; private set; }

    /// <summary>The residual's standard deviation; NaN until it is known.</summary>
    public double Wander => _slots < LeastSlots ? double.NaN : Math.Sqrt(_covariances[0]);

    /// <summary>Adds a sample to the slot. It is excused where an earlier day was like it.</summary>
    public void Add(double residual, bool excused) =>
        (_sum, _count, _excused) = (_sum + residual, _count + 1, _excused + (excused ? 1 : 0));

    /// <summary>Ends a slot, and says whether to alarm.</summary>
    public bool CloseSlot()
    {
        if (_count == 0)
            return false;
        double residual = (_sum / _count) - Base, wander = Math.Max(Math.Sqrt(_covariances[0]), _smallest / 20);
        bool excused = _excused * 2 > _count;
        (_sum, _count, _excused) = (0, 0, 0);
        bool alarm = _slots >= LeastSlots && Judge(residual, wander, excused);
        Learn(_slots < LeastSlots ? residual : Math.Clamp(residual, -3 * wander, 3 * wander));
        return alarm;
    }

    public void Restart()
    {
        _mixture.Restart();
        Array.Clear(_recent);
        (_sum, _count, _excused) = (0, 0, 0);
    }

    public void Accept(double residual) => Base = residual;

    public void Save(BinaryWriter writer)
    {
        _mixture.Save(writer);
        writer.WriteArray(_covariances);
        writer.WriteArray(_recent);
        writer.WriteAll(_slots, Base, _sum, _count, _excused);
    }

    public void Load(BinaryReader reader)
    {
        _mixture.Load(reader);
        reader.ReadInto(_covariances);
        reader.ReadInto(_recent);
        (_slots, Base) = (reader.ReadDouble(), reader.ReadDouble());
        (_sum, _count, _excused) = (reader.ReadDouble(), reader.ReadDouble(), reader.ReadDouble());
    }

    private bool Judge(double residual, double wander, bool excused)
    {
        // Yule-Walker, with the partial correlations held inside the stable range.
        double variance = wander * wander, first = Math.Clamp(_covariances[1] / variance, 0.5, 0.97);
        double second = Math.Clamp(((_covariances[2] / variance) - (first * first)) / (1 - (first * first)), 0, 0.5);
        (_coefficients[0], _coefficients[1]) = (first * (1 - second), second);
        double noise = wander * Math.Sqrt((1 - (first * first)) * (1 - (second * second)));
        double shift = Math.Max(_smallest, LeastShift * wander);
        for (int i = 0; i < _after.Length; i++)
            _after[i] = new Autoregression(_coefficients, (i % 2 == 0 ? shift : -shift) * (1 + (i / 2 * 0.5)) / noise);
        double limit = Clip * shift;
        bool alarm = _mixture.Observe(excused ? 0 : Math.Clamp(residual, -limit, limit) / noise);
        return alarm && !excused && Math.Abs(residual) > Math.Max(_smallest, shift / 2);
    }

    private void Learn(double residual)
    {
        (_recent[2], _recent[1], _recent[0]) = (_recent[1], _recent[0], residual);
        _slots++;
        for (int lag = 0; lag < _covariances.Length; lag++)
            _covariances[lag] += ((residual * _recent[lag]) - _covariances[lag]) / Math.Min(_slots, Memory);
        Base += _baseGain * residual;
    }
}
