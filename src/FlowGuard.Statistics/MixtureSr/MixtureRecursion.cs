namespace FlowGuard.Statistics.MixtureSr;

/// <summary>
/// The mixture Shiryaev-Roberts statistic of Pergamenshchikov and Tartakovsky (equation 7), over state that the caller
/// keeps: log R(θ), one number for each θ of the grid. It allocates nothing.
/// </summary>
internal static class MixtureRecursion
{
    /// <summary>
    /// The threshold on log R^W for a false alarm within any <paramref name="window"/> steps with at most the given probability.
    /// R^W less the number of steps is a martingale, so false alarms are at least e^threshold steps apart on average.
    /// </summary>
    public static double Threshold(double falseAlarmProbability, double window)
    {
        if (falseAlarmProbability is not (> 0 and < 1))
            throw new ArgumentOutOfRangeException(nameof(falseAlarmProbability), "A probability is between 0 and 1.");
        ArgumentOutOfRangeException.ThrowIfLessThan(window, 1);
        return Math.Log(window / falseAlarmProbability);
    }

    /// <summary>Sets R(θ) = 0, as at the start and after an alarm.</summary>
    public static void Restart(Span<float> state) => state.Fill(float.NegativeInfinity);

    /// <summary>R(θ) = (1 + R(θ))·L(θ), from log L(θ). Returns log R^W.</summary>
    /// <param name="state">log R(θ).</param>
    /// <param name="ratios">This step's log-likelihood ratio for each θ.</param>
    /// <param name="logWeights">log W(θ); empty for equal weights.</param>
    public static double Update(Span<float> state, ReadOnlySpan<float> ratios, ReadOnlySpan<float> logWeights = default)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(ratios.Length, state.Length);
        for (int i = 0; i < state.Length; i++)
            state[i] = (float)(LogDomain.Add(0, state[i]) + LogDomain.Finite(ratios[i]));
        return Statistic(state, logWeights);
    }

    /// <summary>log R^W = log Σ W(θ)·R(θ).</summary>
    public static double Statistic(ReadOnlySpan<float> state, ReadOnlySpan<float> logWeights = default)
    {
        double largest = Weighted(state, logWeights, Likeliest(state, logWeights));
        if (double.IsNegativeInfinity(largest))
            return largest;
        double sum = 0;
        for (int i = 0; i < state.Length; i++)
            sum += Math.Exp(Weighted(state, logWeights, i) - largest);
        return largest + Math.Log(logWeights.IsEmpty ? sum / state.Length : sum);
    }

    /// <summary>The index of the θ that contributes most.</summary>
    public static int Likeliest(ReadOnlySpan<float> state, ReadOnlySpan<float> logWeights = default)
    {
        int best = 0;
        for (int i = 1; i < state.Length; i++)
        {
            if (Weighted(state, logWeights, i) > Weighted(state, logWeights, best))
                best = i;
        }

        return best;
    }

    private static double Weighted(ReadOnlySpan<float> state, ReadOnlySpan<float> logWeights, int i) =>
        logWeights.IsEmpty ? state[i] : state[i] + logWeights[i];
}
