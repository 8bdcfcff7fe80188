using FlowGuard.Statistics.BayesianHmm;

namespace FlowGuard.Statistics.Seasonal;

/// <summary>
/// The periodic HMM test for a sudden surge or drop. The clock gives the phase, so the cycle before the change is one
/// state whose density moves with the forecast, and each cycle after it is that one scaled up or down by a fixed ratio.
/// The density before the change also allows for short bursts, as often as the series has had them.
/// </summary>
internal sealed class JumpTest
{
    private const int Sizes = 7;
    private const int States = 2 * Sizes;
    private const double SizeStep = 1.6;
    private const double FalseAlarmProbability = 0.1;

    // A changed series is noisier, and its ratio lies between two of the grid.
    private const double SpreadAfter = 0.15;

    // The likelihood of a value that only another view of the past explains, against one that the forecast does.
    private const double Precedented = 0.3;

    // The rates of routine bursts start from this many imagined samples without one.
    private const double CalmPrior = 2000;
    private const double BurstPrior = 20;
    private const double LeastBurstRate = 1e-7;
    private const double Memory = 5000;

    // The degrees of freedom of the errors. On the CESNET series, lighter tails gave more alarms and found fewer drops.
    private const double Tails = 4;

    // However noisy the series, a change is at least this many deviations.
    private const double LeastShift = 3;

    private readonly double _smallest;

    // Counts of short bursts of each size: those that began, those that went on, and their samples.
    private readonly double[] _begun = new double[States];
    private readonly double[] _continued = new double[States];
    private readonly double[] _samples = new double[States];

    // The probability that the last sample was a burst of each size.
    private readonly double[] _burst = new double[States];
    private double _seen;

    /// <param name="smallest">The logarithm of the smallest ratio that matters.</param>
    /// <param name="falseAlarmRate">False alarms a sample.</param>
    public JumpTest(double smallest, double falseAlarmRate)
    {
        _smallest = smallest;

        // Without a change the odds grow by ρ a sample, so they reach (1 - h) / h no more often than asked.
        int[] periods = new int[States];
        Array.Fill(periods, 1);
        double changeRate = Math.Min(falseAlarmRate * (1 - FalseAlarmProbability) / FalseAlarmProbability, 0.05);
        Filter = new ChangeFilter(ChangeModel.Periodic(1, periods), changeRate, FalseAlarmProbability);
    }

    public ChangeFilter Filter { get; }

    /// <summary>Takes a forecast error, and the part of it that no view of the past explains. Says whether to alarm.</summary>
    public bool Observe(double error, double unexplained, double deviation)
    {
        double calm = Math.Max(Density(error, deviation), Precedented * Density(unexplained, deviation));
        double risen = 0, fallen = 0, normal = 0, size = _smallest;
        for (int i = 0; i < Sizes; i++)
            (risen, fallen) = (risen + _burst[2 * i], fallen + _burst[(2 * i) + 1]);

        Span<double> after = stackalloc double[States];
        for (int state = 0; state < States; state++)
        {
            bool up = state % 2 == 0;
            double shift = Math.Max(size, LeastShift * deviation);
            double density = Density(error - (up ? shift : -shift), double.Hypot(deviation, SpreadAfter * shift));
            double bursting = up ? risen : fallen;
            double rate = ((1 - bursting) * _begun[state] / (_seen + CalmPrior))
                + (bursting * _continued[state] / (_samples[state] + BurstPrior));
            normal += _burst[state] = (rate + LeastBurstRate) * density;
            after[state] = Math.Log(density);
            size *= up ? 1 : SizeStep;
        }

        normal += calm;
        Count(normal, risen, fallen);
        return Filter.Observe([Math.Log(normal)], after);
    }

    public void Restart()
    {
        Filter.Restart();
        Array.Clear(_burst);
    }

    public void Save(BinaryWriter writer)
    {
        Filter.Save(writer);
        writer.Write(_seen);
        foreach (double[] counts in (double[][])[_begun, _continued, _samples, _burst])
            writer.WriteArray(counts);
    }

    public void Load(BinaryReader reader)
    {
        Filter.Load(reader);
        _seen = reader.ReadDouble();
        foreach (double[] counts in (double[][])[_begun, _continued, _samples, _burst])
            reader.ReadInto(counts);
    }

    // Student's t, up to a constant.
    private static double Density(double error, double scale) =>
        Math.Pow(1 + (error * error / (Tails * scale * scale)), -(Tails + 1) / 2) / scale;

    private void Count(double normal, double risen, double fallen)
    {
        const double Kept = 1 - (1 / Memory);
        _seen = (_seen * Kept) + 1;
        for (int state = 0; state < States; state++)
        {
            double burst = _burst[state] /= normal, bursting = state % 2 == 0 ? risen : fallen;
            _begun[state] = (_begun[state] * Kept) + (burst * (1 - bursting));
            _continued[state] = (_continued[state] * Kept) + (burst * bursting);
            _samples[state] = (_samples[state] * Kept) + burst;
        }
    }
}
