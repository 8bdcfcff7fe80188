namespace FlowGuard.Statistics.Probing;

internal enum Verdict
{
    Undecided,
    Normal,
    Abnormal,
}

/// <summary>Decides whether one process is normal, from as few observations as its error bounds allow.</summary>
internal abstract class SequentialTest
{
    /// <param name="falseAlarm">α: the probability of calling a normal process abnormal.</param>
    /// <param name="miss">β: the probability of calling an abnormal process normal.</param>
    protected SequentialTest(double falseAlarm, double miss)
    {
        if (!(falseAlarm > 0 && miss > 0 && falseAlarm + miss < 1))
            throw new ArgumentOutOfRangeException(nameof(falseAlarm), "Error probabilities are positive, with a sum below 1.");
        (FalseAlarm, Miss) = (falseAlarm, miss);
    }

    /// <summary>The log-likelihood ratio of abnormal to normal, over all observations so far.</summary>
    public abstract double Evidence { get; }

    public abstract Verdict Verdict { get; }

    protected double FalseAlarm { get; }

    protected double Miss { get; }

    public static SequentialTest Load(BinaryReader reader)
    {
        (bool simple, double falseAlarm, double miss) = (reader.ReadBoolean(), reader.ReadDouble(), reader.ReadDouble());
        return simple ? new Sprt(falseAlarm, miss, reader) : throw new InvalidDataException("A suspect has an unknown test.");
    }

    /// <summary>Takes one observation, as its log-likelihood under each of the test's models, normal ones first.</summary>
    public abstract void Observe(ReadOnlySpan<double> logLikelihoods);

    /// <summary>About how many observations the whole test takes, given the belief that the process is abnormal.</summary>
    public abstract double ExpectedSamples(double belief);

    public virtual void Save(BinaryWriter writer)
    {
        writer.Write(this is Sprt);
        writer.Write(FalseAlarm);
        writer.Write(Miss);
    }
}
