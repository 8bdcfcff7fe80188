using FlowGuard.Detection.Findings;
using FlowGuard.Report.Recording;

namespace FlowGuard.Report.Sections;

/// <summary>What one page shows: a replay's report, or the service's live view.</summary>
internal sealed record ReportPage
{
    public required Snapshot Snapshot { get; init; }

    /// <summary>What was watched, such as the names of the inputs.</summary>
    public required string Source { get; init; }

    /// <summary>The counts of records, and the sizes of tables.</summary>
    public required IReadOnlyList<Reading> Readings { get; init; }

    public HostViews Views { get; init; } = HostViews.None;

    /// <summary>The host that the live page was asked for.</summary>
    public HostLookup? Lookup { get; init; }

    /// <summary>What has become of the live page's incidents, by their ids.</summary>
    public Dictionary<string, IncidentStanding> Standings { get; init; } = [];

    /// <summary>How many more the history has.</summary>
    public int OlderIncidents { get; init; }

    /// <summary>Whether the worker that serves the live page has no stream.</summary>
    public bool IsStandingBy { get; init; }

    /// <summary>The partition that the live page shows, where each is a network of its own.</summary>
    public int? Partition { get; init; }

    /// <summary>A few words on why the service may be missing things. They come before the verdict, also in the title.</summary>
    public string? Alarm { get; init; }

    /// <summary>What limits the verdict, shown beside it.</summary>
    public IReadOnlyList<string> Caveats { get; init; } = [];

    /// <summary>Whether the page keeps itself up to date from its own address.</summary>
    public bool IsLive { get; init; }

    /// <summary>The partitions that have pages like this one, where each is a stream.</summary>
    public IReadOnlyList<int> Partitions { get; init; } = [];

    /// <summary>Writes sections that only the service has, after the others.</summary>
    public Action<Html>? WriteMore { get; init; }

    /// <summary>What a link adds to its query to stay in the partition.</summary>
    public string PartitionQuery => Partition is null ? "" : $"&partition={Partition}";

    public long Count(string name) =>
        (long)Readings.LastOrDefault(reading => reading.Kind == ReadingKind.Count && reading.Name == name).Value;
}
