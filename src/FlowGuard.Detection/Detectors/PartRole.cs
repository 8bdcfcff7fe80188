using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Sharding;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

/// <summary>
/// Several engines can share a network. In this role, one judges a part of the hosts and reports on every step to the engine in
/// the <see cref="MergerRole"/>.
/// </summary>
/// <param name="hosts">The host detector.</param>
/// <param name="part">The hosts to judge.</param>
/// <param name="since">The baseline's age when it came to learn from a part of the hosts only.</param>
/// <param name="send">Takes the report of each step that has something to tell.</param>
internal sealed class PartRole(HostDetector hosts, HostPart part, long since, Action<StepReport> send)
{
    /// <summary>Drops, in place, the flows between other hosts.</summary>
    public Memory<Flow> OfOwnHosts(Memory<Flow> records)
    {
        Span<Flow> flows = records.Span;
        int kept = 0;
        foreach (ref readonly Flow flow in flows)
        {
            if (part.Has(flow.Source) || part.Has(flow.Destination))
                flows[kept++] = flow;
        }

        return records[..kept];
    }

    public void Report(in Step step)
    {
        // Of the time that the baseline remembers, that since it became a part's has shown only a sample of the hosts.
        long minutes = step.Age / EventTime.Minute, ownMinutes = minutes - (since / EventTime.Minute);
        double sampled = Math.Min(1, (double)ownMinutes / Math.Clamp(minutes, 1, BaselineClock.MemoryMinutes));
        hosts.Coverage = 1 - sampled + (sampled / part.Count);

        FlowSample flows = FlowSample.Of(step.Flows, part, step.Start);
        var report = new StepReport
        {
            Start = step.Start,
            Home = step.Home.Subnets,
            Flows = flows,
            Late = (int)((long)step.Late * flows.Count / Math.Max(1, Math.Max(step.Late, step.Records.Length))),
        };
        hosts.Observe(step, report.Findings);
        hosts.Complete(report, step);
        if (!report.IsEmpty)
            send(report);
    }
}
