namespace FlowGuard.Statistics;

/// <summary>How a limited budget of probes is shared among suspects (Cohen and Zhao).</summary>
public enum ProbingPolicy
{
    /// <summary>CL-πcN: each round probes the suspects that are now most urgent, and now and then explores the others.</summary>
    ClosedLoop = 0,

    /// <summary>OL-πcN: takes suspects in the order of their first urgency, and probes each until it is decided.</summary>
    OpenLoop = 1,
}
