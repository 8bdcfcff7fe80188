using FlowGuard.Detection;
using FlowGuard.Detection.Sharding;
using FlowGuard.Flows;

namespace FlowGuard.Tests.Sharding;

/// <summary>The engines of a sharded service, without Kafka between them.</summary>
internal static class ShardedEngines
{
    /// <summary>Each shard's reports of flows that are in order, as they would arrive.</summary>
    public static List<StepReport>[] Reports(Flow[] flows, int shards, DetectionOptions options = null) =>
    [
        .. Enumerable.Range(0, shards).Select(shard =>
        {
            List<StepReport> reports = [];
            var engine = new Engine(options ?? new());
            engine.JudgePart(new HostPart(shard, shards), report => reports.Add(Copy(report)));
            engine.Replay(flows);
            engine.AdvanceTo(flows[^1].Start);
            return reports;
        }),
    ];

    public static Engine Merger(List<IncidentEvent> events, DetectionOptions options = null)
    {
        var engine = new Engine(options ?? new());
        engine.MergeParts();
        engine.IncidentChanged += events.Add;
        return engine;
    }

    public static List<IncidentEvent> Events(Flow[] flows, int shards, DetectionOptions options = null)
    {
        List<IncidentEvent> events = [];
        Engine engine = Merger(events, options);
        foreach (var step in Reports(flows, shards, options).SelectMany(all => all).GroupBy(report => report.Start)
            .OrderBy(step => step.Key))
            engine.Merge([.. step]);
        return events;
    }

    private static StepReport Copy(StepReport report)
    {
        var saved = new MemoryStream();
        report.Save(new BinaryWriter(saved));
        saved.Position = 0;
        return StepReport.Load(new BinaryReader(saved));
    }
}
