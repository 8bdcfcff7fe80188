using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>How much traffic the baseline has seen, and whether that is enough.</summary>
internal sealed class LearningPeriod(long length) : IArchived
{
    /// <summary>With fewer flows there is nothing to compare with, and learning goes on past its time.</summary>
    public const int FewestFlows = 10;

    private const int AmpleFlows = 1000;
    private const long AmpleTime = 55 * EventTime.Minute;

    public long Length { get; set; } = length;

    public bool IsOver { get; private set; }

    /// <summary>The event time observed, during the learning period and after it.</summary>
    public long Observed { get; private set; }

    public long Flows { get; private set; }

    public double Progress => IsOver ? 1 : Math.Min(0.99, (double)Observed / Length);

    public bool IsComplete => Observed >= Length && Flows >= FewestFlows;

    /// <summary>A warning while the finished baseline rests on little traffic.</summary>
    public string? Caveat => !IsOver || (Flows >= AmpleFlows && Observed >= AmpleTime)
        ? null
        : $"The baseline is thin: it was learned from only {Extent}. "
            + $"An hour with {AmpleFlows:#,0} flows or more gives surer alerts.";

    private string Extent => $"{Words.Count(Flows, "flow")} in {Words.Span(Observed)}";

    public void Count(long time, int flows) => (Observed, Flows) = (Observed + time, Flows + flows);

    /// <summary>Ends the period, and says what was learned from.</summary>
    public string End()
    {
        IsOver = true;
        return Caveat ?? $"Learned from {Extent}.";
    }

    public void Transfer(Archive archive)
    {
        IsOver = archive.Pass(IsOver);
        Observed = archive.Pass(Observed);
        Flows = archive.Pass(Flows);
    }
}
