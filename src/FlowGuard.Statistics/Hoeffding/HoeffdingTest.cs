namespace FlowGuard.Statistics.Hoeffding;

/// <summary>What a Hoeffding test compares with a law.</summary>
internal enum HoeffdingTest
{
    /// <summary>Which symbol follows which.</summary>
    Markov,

    /// <summary>How often each symbol occurs.</summary>
    ModelFree,
}
