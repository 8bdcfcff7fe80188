using FlowGuard.Detection;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Sharding;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Tests.Feeds.Sharded;

/// <summary>The engines of a sharded service, without Kafka between them.</summary>
internal static class ShardedEngines
{
    /// <summary>Each shard's reports of flows that are in order, as they would arrive.</summary>
    public static List<StepReport>[] Reports(Flow[] flows, int shards) =>
    [
        .. Enumerable.Range(0, shards).Select(shard =>
        {
            List<StepReport> reports = [];
            var engine = new Engine(new());
            engine.JudgePart(new HostPart(shard, shards), report => reports.Add(Loaded(Saved(report))));
            engine.Replay(flows);
            engine.AdvanceTo(flows[^1].Start);
            return reports;
        }),
    ];

    public static Engine Merger(List<IncidentEvent> events)
    {
        var engine = new Engine(new());
        engine.MergeParts();
        engine.IncidentChanged += events.Add;
        return engine;
    }

    public static List<IncidentEvent> Events(Flow[] flows, int shards)
    {
        List<IncidentEvent> events = [];
        Merge(Reports(flows, shards), Merger(events));
        return events;
    }

    public static void Merge(List<StepReport>[] reports, Engine engine)
    {
        foreach (var step in reports.SelectMany(all => all).GroupBy(report => report.Start).OrderBy(step => step.Key))
            engine.Merge([.. step]);
    }

    public static byte[] Saved(StepReport report)
    {
        var saved = new MemoryStream();
        report.Transfer(new Archive(new BinaryWriter(saved)));
        return saved.ToArray();
    }

    private static StepReport Loaded(byte[] saved)
    {
        var report = new StepReport();
        report.Transfer(new Archive(new BinaryReader(new MemoryStream(saved))));
        return report;
    }
}
