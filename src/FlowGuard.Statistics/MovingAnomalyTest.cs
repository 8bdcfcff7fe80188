namespace FlowGuard.Statistics;

/// <summary>The tests of Rovatsos, Zou and Veeravalli for an anomaly that moves through a network.</summary>
public enum MovingAnomalyTest
{
    /// <summary>Dynamic Shiryaev-Roberts (5.13): sums the likelihood ratios of all onsets. The default.</summary>
    ShiryaevRoberts = 0,

    /// <summary>Windowed GLR (4.7): takes the likeliest recent onset, at the cost of one filter for each.</summary>
    WindowedGlr = 1,

    /// <summary>Recursive change-point estimation (5.21): a CUSUM whose filter restarts whenever it returns to zero.</summary>
    Recursive = 2,

    /// <summary>Mixture CUSUM (5.29): ignores the edges.</summary>
    MixtureCusum = 3,

    /// <summary>Fuh's test (6.2): a CUSUM whose filter never restarts.</summary>
    Fuh = 4,
}
