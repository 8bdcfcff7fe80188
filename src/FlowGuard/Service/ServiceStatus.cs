using System.Collections.Concurrent;
using FlowGuard.Detection.Findings;
using FlowGuard.Feeds.Topic;
using FlowGuard.Flows;
using FlowGuard.Report.Recording;
using FlowGuard.Streams;
using FlowGuard.Streams.Exporters;

namespace FlowGuard.Service;

/// <summary>What the HTTP pages show. Any thread may read it, and none waits for detection to do so.</summary>
internal sealed class ServiceStatus
{
    public const string Input = "input";

    // Far longer than a checkpoint, a rebalance or one step takes.
    private const long StuckAfter = 10 * EventTime.Minute;

    private readonly ConcurrentDictionary<string, string> _problems = new() { [Input] = "starting" };
    private readonly ConcurrentDictionary<string, long> _heartbeats = new() { [Input] = WallClock.Now };

    /// <summary>By partition or shard; -1 where one stream has all the flows.</summary>
    public ConcurrentDictionary<int, StreamStatus> Streams { get; } = new();

    /// <summary>By partition of the flows topic, where the service is sharded.</summary>
    public ConcurrentDictionary<int, (long Lag, IReadOnlyList<Reading> Readings)> Routers { get; } = new();

    /// <summary>The latest sample of the flows topic, where each partition is a stream.</summary>
    public HostSpread? HostSpread { get; set; }

    /// <summary>Why the service is not ready, a line for each part.</summary>
    public string[] Problems => [.. _problems.Select(problem => $"{problem.Key}: {problem.Value}").Order(StringComparer.Ordinal)];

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

/// <summary>One stream at one moment.</summary>
internal sealed record StreamStatus(
    double Learning, long Clock, long Lag, bool IsSilent, IReadOnlyList<Reading> Readings, Recorder Recorder,
    ExporterStatus[] Exporters, RefusedAlert[] Refused);
