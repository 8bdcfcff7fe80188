namespace FlowGuard.Statistics.Probing;

/// <summary>A process that waits for its verdict.</summary>
internal sealed class Suspect<TKey>(TKey key, double cost, double prior, SequentialTest test, long arrival)
{
    public TKey Key => key;

    /// <summary>What each round costs while the process is abnormal and undeclared.</summary>
    public double Cost => cost;

    public double Prior => prior;

    public SequentialTest Test => test;

    /// <summary>Counts up with each suspect added. It orders the round robin and breaks ties.</summary>
    public long Arrival => arrival;

    /// <summary>How many observations it has had.</summary>
    public int Samples { get; set; }

    /// <summary>The probability that it is abnormal (Cohen and Zhao, equations 8 and 19).</summary>
    public double Belief => 1 / (1 + Math.Exp(Math.Log((1 - prior) / prior) - test.Evidence));

    /// <summary>The index πc/N (equations 4 and 17).</summary>
    public double Urgency => Belief * cost / test.ExpectedSamples(Belief);
}
