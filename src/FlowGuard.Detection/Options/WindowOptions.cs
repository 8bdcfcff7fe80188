namespace FlowGuard.Detection;

/// <summary>Settings of the Hoeffding window tests.</summary>
public sealed class WindowOptions
{
    private const int MostSymbols = 16;

    /// <summary>The length of a window; chosen from the traffic where unset.</summary>
    public TimeSpan? Length { get; set; }

    /// <summary>How flows become symbols.</summary>
    public WindowAlphabet Alphabet { get; set; }

    /// <summary>The number of symbols in the default alphabet; chosen from the traffic where unset.</summary>
    public int? Symbols { get; set; }

    /// <summary>The number of address clusters in the paper's alphabet.</summary>
    public int AddressClusters { get; set; } = 2;

    /// <summary>The number of levels of distance from a cluster's centre in the paper's alphabet.</summary>
    public int DistanceLevels { get; set; } = 2;

    /// <summary>The number of levels of flow size in the paper's alphabet.</summary>
    public int SizeLevels { get; set; } = 2;

    /// <summary>The number of levels of flow duration in the paper's alphabet.</summary>
    public int DurationLevels { get; set; } = 1;

    /// <summary>How the threshold is found.</summary>
    public WindowThreshold Threshold { get; set; }

    /// <summary>The target probability of a false alarm in one window; derived from the alert budget where unset.</summary>
    public double? FalseAlarmProbability { get; set; }

    /// <summary>
    /// The least probability of a pair of symbols, as in the paper; where unset, a Dirichlet prior smooths the laws.
    /// </summary>
    public double? Epsilon { get; set; }

    internal IEnumerable<string> Validate()
    {
        if (Length <= TimeSpan.Zero || Length > TimeSpan.FromDays(1))
            yield return "Windows:Length must be positive, and at most a day.";
        if (!Enum.IsDefined(Alphabet))
            yield return $"Windows:Alphabet must be one of {string.Join(", ", Enum.GetNames<WindowAlphabet>())}.";
        if (Symbols is < 2 or > MostSymbols)
            yield return $"Windows:Symbols must be from 2 to {MostSymbols}.";
        if (Math.Min(Math.Min(AddressClusters, DistanceLevels), Math.Min(SizeLevels, DurationLevels)) < 1
            || (double)AddressClusters * DistanceLevels * SizeLevels * DurationLevels is < 2 or > MostSymbols)
        {
            yield return "Windows:AddressClusters, DistanceLevels, SizeLevels and DurationLevels must be positive, "
                + $"with a product from 2 to {MostSymbols}.";
        }

        if (!Enum.IsDefined(Threshold))
            yield return $"Windows:Threshold must be one of {string.Join(", ", Enum.GetNames<WindowThreshold>())}.";
        if (FalseAlarmProbability is not (null or (>= 1e-9 and <= 0.1)))
            yield return "Windows:FalseAlarmProbability must be from 1e-9 to 0.1.";
        if (Epsilon is not (null or (>= 1e-12 and <= 0.001)))
            yield return "Windows:Epsilon must be from 1e-12 to 0.001.";
    }
}

/// <summary>The ways in which flows become symbols.</summary>
public enum WindowAlphabet
{
    /// <summary>Clusters of flows that are alike in size, duration, service, direction and outcome.</summary>
    Features,

    /// <summary>
    /// Zhang and Paschalidis's: the source's cluster, its distance from the centre, and levels of size and duration.
    /// </summary>
    Paper,
}

/// <summary>The thresholds of the window tests. All but the first assume that traffic is a Markov chain.</summary>
public enum WindowThreshold
{
    /// <summary>The closed form, widened to the spread of held-out windows; ordinary activity is not reported.</summary>
    Calibrated,

    /// <summary>The χ² limit.</summary>
    ClosedForm,

    /// <summary>The large-deviations estimate.</summary>
    Sanov,

    /// <summary>The paper's Algorithm 1 with Gaussian vectors, for the most common law.</summary>
    Gaussian,

    /// <summary>The paper's Algorithm 1 with eigenvalues, for the most common law.</summary>
    Eigenvalue,

    /// <summary>The paper's Algorithm 2, which is too low where the laws are distinct.</summary>
    RobustPaper,

    /// <summary>The largest of Algorithm 1's thresholds for the laws.</summary>
    RobustSafe,
}
