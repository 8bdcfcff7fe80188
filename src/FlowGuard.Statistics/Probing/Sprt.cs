namespace FlowGuard.Statistics.Probing;

/// <summary>Wald's sequential probability ratio test, for known models (Cohen and Zhao, equations 7, 10 and 11).</summary>
internal sealed class Sprt : SequentialTest
{
    private readonly double _normalDivergence;
    private readonly double _abnormalDivergence;
    private double _sum;

    /// <param name="falseAlarm">α.</param>
    /// <param name="miss">β.</param>
    /// <param name="normalDivergence">D(f0‖f1): how fast the evidence falls for a normal process.</param>
    /// <param name="abnormalDivergence">D(f1‖f0): how fast it rises for an abnormal one.</param>
    public Sprt(double falseAlarm, double miss, double normalDivergence, double abnormalDivergence)
        : base(falseAlarm, miss)
    {
        if (!(normalDivergence > 0 && abnormalDivergence > 0))
            throw new ArgumentOutOfRangeException(nameof(normalDivergence), "The two models must differ.");
        (_normalDivergence, _abnormalDivergence) = (normalDivergence, abnormalDivergence);
    }

    public Sprt(double falseAlarm, double miss, BinaryReader reader)
        : this(falseAlarm, miss, reader.ReadDouble(), reader.ReadDouble()) => _sum = reader.ReadDouble();

    public override double Evidence => _sum;

    public override Verdict Verdict => _sum >= Upper ? Verdict.Abnormal : _sum <= Lower ? Verdict.Normal : Verdict.Undecided;

    /// <summary>The evidence at which the process is called abnormal.</summary>
    public double Upper => Math.Log((1 - Miss) / FalseAlarm);

    private double Lower => Math.Log(Miss / (1 - FalseAlarm));

    public override void Observe(ReadOnlySpan<double> logLikelihoods)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(logLikelihoods.Length, 2);
        _sum += LogDomain.Finite(logLikelihoods[1] - logLikelihoods[0]);
    }

    public override double ExpectedSamples(double belief) =>
        (belief * (((1 - Miss) * Upper) + (Miss * Lower)) / _abnormalDivergence)
        - ((1 - belief) * (((1 - FalseAlarm) * Lower) + (FalseAlarm * Upper)) / _normalDivergence);

    public override void Save(BinaryWriter writer)
    {
        base.Save(writer);
        writer.Write(_normalDivergence);
        writer.Write(_abnormalDivergence);
        writer.Write(_sum);
    }
}
