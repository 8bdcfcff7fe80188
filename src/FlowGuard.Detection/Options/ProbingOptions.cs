using FlowGuard.Statistics;

namespace FlowGuard.Detection;

/// <summary>Settings of the close inspection of suspects.</summary>
public sealed class ProbingOptions
{
    /// <summary>How many suspects are inspected in each step.</summary>
    public int Budget { get; set; } = 16;

    /// <summary>How the suspects to inspect are chosen.</summary>
    public ProbingPolicy Policy { get; set; } = ProbingPolicy.ClosedLoop;
}
