using System.Collections.Concurrent;
using FlowGuard.Flows;

namespace FlowGuard.Supervision;

/// <summary>Which parts of the service have a problem, and whether each makes progress. Any thread may use it.</summary>
internal sealed class Health(InputHealth inputs)
{
    public const string Input = "input";

    // Far longer than a checkpoint, a rebalance or one step takes.
    private const long StuckAfter = 10 * EventTime.Minute;

    private readonly ConcurrentDictionary<string, string> _problems = new() { [Input] = "starting" };
    private readonly ConcurrentDictionary<string, long> _heartbeats = new() { [Input] = WallClock.Now };

    /// <summary>Why the service is not ready, a line for each part.</summary>
    public string[] Problems =>
    [
        .. inputs.Problems.Where(problem => problem.IsFailure).Select(problem => $"{Input}: {problem.Text}"),
        .. IsStuck(WallClock.Now) ? [$"{Input}: reading or detection has stopped making progress"] : Array.Empty<string>(),
        .. _problems.Select(problem => $"{problem.Key}: {problem.Value}").Order(StringComparer.Ordinal),
    ];

    /// <summary>What is lost of inputs that still give flows. A stray sender must not take the service out of use.</summary>
    public string[] Warnings => [.. inputs.Problems.Where(problem => !problem.IsFailure).Select(problem => problem.Text)];

    public InputHealth Inputs => inputs;

    public bool Has(string part) => _problems.ContainsKey(part);

    public bool IsStuck(long now) => now - _heartbeats.Values.Min() > StuckAfter;

    /// <summary>The thread of a part is making progress.</summary>
    public void Heartbeat(string part) => _heartbeats[part] = WallClock.Now;

    /// <summary>Sets or clears a part's problem, and says whether the part has just failed or recovered.</summary>
    public bool Report(string part, string? problem)
    {
        if (problem is null)
            return _problems.TryRemove(part, out _);
        bool known = Has(part);
        _problems[part] = problem;
        return !known;
    }
}
