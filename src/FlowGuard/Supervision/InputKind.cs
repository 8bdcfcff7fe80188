using FlowGuard.Flows;

namespace FlowGuard.Supervision;

/// <summary>How much an input may deliver without a flow before that is a problem.</summary>
/// <param name="Name">Its label in the metrics.</param>
/// <param name="Unit">What it delivers, in the singular.</param>
internal sealed record InputKind(string Name, string Unit)
{
    /// <summary>Fewer may be strays, such as a port scanner's probes.</summary>
    public int Least { get; init; } = 10;

    /// <summary>The same, once it has given flows.</summary>
    public int LeastAfterFlows { get; init; } = 10;

    /// <summary>For how long one that has given flows may deliver only sound records of other kinds.</summary>
    public long Patience { get; init; } = 15 * EventTime.Minute;
}
