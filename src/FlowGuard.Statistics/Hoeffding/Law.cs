namespace FlowGuard.Statistics.Hoeffding;

/// <summary>A probability law of pairs of consecutive symbols, with full support.</summary>
internal sealed class Law
{
    private readonly double[] _transitions, _logTransitions, _shares, _logShares;

    /// <param name="transitions">See <see cref="Transitions"/>.</param>
    /// <param name="shares">See <see cref="Shares"/>.</param>
    public Law(double[] transitions, double[] shares)
    {
        (_transitions, _shares) = (transitions, shares);
        _logTransitions = Logarithms(transitions);
        _logShares = Logarithms(shares);
    }

    public int Symbols => _shares.Length;

    /// <summary>The transition matrix q_ij, row after row.</summary>
    public ReadOnlySpan<double> Transitions => _transitions;

    /// <summary>The probability of each symbol.</summary>
    public ReadOnlySpan<double> Shares => _shares;

    public ReadOnlySpan<double> LogTransitions => _logTransitions;

    public ReadOnlySpan<double> LogShares => _logShares;

    /// <summary>The posterior mean under a Dirichlet prior that adds the same amount to every count; ½ is Jeffreys's.</summary>
    public static Law WithPrior(TransitionCounts counts, double prior = 0.5)
    {
        double[] weights = counts.Cells.ToArray();
        foreach (ref double weight in weights.AsSpan())
            weight += prior;
        return Normalised(weights, counts.Symbols);
    }

    /// <summary>The posterior mean after a path, under a Dirichlet prior of the given weight on each row of this law.</summary>
    public Law Around(in ShortPath path, double priorWeight)
    {
        var counts = new TransitionCounts(Symbols);
        path.AddTo(counts);
        double[] weights = counts.Cells.ToArray();
        for (int cell = 0; cell < weights.Length; cell++)
            weights[cell] += priorWeight * _transitions[cell];
        return Normalised(weights, Symbols);
    }

    /// <summary>The frequencies, raised to at least ε (Zhang and Paschalidis, Algorithm 1, steps 1 and 2).</summary>
    public static Law WithFloor(TransitionCounts counts, double epsilon = 1e-10)
    {
        double[] weights = counts.Cells.ToArray();
        foreach (ref double weight in weights.AsSpan())
            weight = Math.Max(weight / Math.Max(1, counts.Total), epsilon);
        return Normalised(weights, counts.Symbols);
    }

    private static Law Normalised(double[] weights, int symbols)
    {
        double[] shares = new double[symbols];
        for (int i = 0; i < weights.Length; i++)
            shares[i % symbols] += weights[i];
        Normalise(shares);
        for (int row = 0; row < symbols; row++)
            Normalise(weights.AsSpan(row * symbols, symbols));
        return new Law(weights, shares);
    }

    /// <summary>Scales weights to add up to one.</summary>
    public static void Normalise(Span<double> weights)
    {
        double total = 0;
        foreach (double weight in weights)
            total += weight;
        foreach (ref double weight in weights)
            weight /= total;
    }

    private static double[] Logarithms(double[] values)
    {
        double[] logarithms = new double[values.Length];
        for (int i = 0; i < values.Length; i++)
            logarithms[i] = Math.Log(values[i]);
        return logarithms;
    }
}
