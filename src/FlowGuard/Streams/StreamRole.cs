using FlowGuard.Detection;
using FlowGuard.Supervision;

namespace FlowGuard.Streams;

/// <summary>How a stream stands among the service's others.</summary>
/// <param name="Label">What the log calls it.</param>
/// <param name="Partition">Its number, where there are several of its kind.</param>
internal sealed record StreamRole(string Label, int? Partition = null)
{
    public static StreamRole All { get; } = new("all");

    /// <summary>How many streams share the alert budget equally.</summary>
    public int BudgetSharedBy { get; init; } = 1;

    /// <summary>False where another stream makes the incidents of its findings.</summary>
    public bool MakesAlerts { get; init; } = true;

    /// <summary>The part of the service's status whose thread runs it.</summary>
    public string StatusName { get; init; } = Health.Input;

    /// <summary>Is given each engine before it is used.</summary>
    public Action<Engine>? Prepare { get; init; }
}
