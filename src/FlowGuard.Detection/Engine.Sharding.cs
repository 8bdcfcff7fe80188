using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Network.Volume;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.Sharding;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

// Several engines can share a network. Each of them judges a part of the hosts and reports on every step, and one more merges
// the reports: it runs the tests of the whole network, and makes the incidents.
public sealed partial class Engine
{
    private Action<StepReport>? _report;

    // The reports of the step that is being closed; null unless this engine merges.
    private IReadOnlyList<StepReport>? _reports;

    // The baseline's age when it came to learn from a part of the hosts only.
    private long? _partSince;

    /// <summary>From now on, judges only some hosts and makes no incident. It needs all flows to and from those hosts.</summary>
    /// <param name="part">The hosts. Flows between others only show that time goes on.</param>
    /// <param name="report">Takes the report of each step that has something to tell, which is valid during the call.</param>
    internal void JudgePart(HostPart part, Action<StepReport> report)
    {
        _detectors.Hosts.Part = part;
        _report = report;
        _partSince ??= _learning.Observed;
    }

    /// <summary>From now on, takes reports in place of flows.</summary>
    internal void MergeParts() => _reports = [];

    /// <summary>Closes a step, which must not be before <see cref="Clock"/>, with all the parts' reports of it.</summary>
    internal void Merge(IReadOnlyList<StepReport> reports)
    {
        long start = reports[0].Start;
        _home ??= new HomeNetworks(reports.SelectMany(report => report.Home).Distinct());
        AdvanceTo(start);
        int stride = reports.Max(report => report.Flows.Stride);
        foreach (FlowSample sample in reports.Select(report => report.Flows))
        {
            for (int i = 0; i < sample.Uniform.Count; i += stride / sample.Stride)
                _open.Add(sample.Uniform[i], late: false);
        }

        _reports = reports;
        AdvanceTo(start + StepLength);
        _reports = [];

        // After a long silence, a step without flows is passed over.
        foreach (StepReport report in Clock > start ? [] : reports)
            MergeLate(report);
    }

    /// <summary>Takes the findings of a report that has missed its step, as if they were of the last one.</summary>
    internal void MergeLate(StepReport report)
    {
        long end = Clock > 0 ? Clock : report.Start + StepLength;
        _incidents.Observe(
            new Step { Start = end - StepLength, End = end, Records = default, Home = _home ?? new HomeNetworks(report.Home) },
            report.Findings);
    }

    // Reports hold connections, which are paired already.
    private Memory<Flow> Pair(Memory<Flow> records, long start, bool isLast) =>
        _reports is not null ? records : _pairing.Pair(OfOwnHosts(records), start, start + StepLength, isLast);

    // Returns how many flows the step had.
    private int Judge(in Step step)
    {
        if (_reports is not null)
            return JudgeReports(step, _reports);
        if (_detectors.Hosts.Part is { } part)
            Report(step, part);
        else
            Detect(step);
        return step.Records.Length;
    }

    private Memory<Flow> OfOwnHosts(Memory<Flow> records)
    {
        if (_detectors.Hosts.Part is not { } part)
            return records;
        Span<Flow> flows = records.Span;
        int kept = 0;
        foreach (ref readonly Flow flow in flows)
        {
            if (part.Has(flow.Source) || part.Has(flow.Destination))
                flows[kept++] = flow;
        }

        return records[..kept];
    }

    private void Report(in Step step, HostPart part)
    {
        // Of the time that the baseline remembers, that since it became a part's has shown only a sample of the hosts.
        long minutes = step.Age / EventTime.Minute, ownMinutes = minutes - (_partSince!.Value / EventTime.Minute);
        double sampled = Math.Min(1, (double)ownMinutes / Math.Clamp(minutes, 1, BaselineClock.MemoryMinutes));
        _detectors.Hosts.Coverage = 1 - sampled + (sampled / part.Count);

        FlowSample flows = FlowSample.Of(step.Flows, part, step.Start);
        var report = new StepReport
        {
            Start = step.Start,
            Home = step.Home.Subnets,
            Flows = flows,
            Late = (int)((long)step.Late * flows.Count / Math.Max(1, Math.Max(step.Late, step.Records.Length))),
        };
        _detectors.Hosts.Observe(step, report.Findings);
        _detectors.Hosts.Complete(report, step);
        if (!report.IsEmpty)
            _report!(report);
    }

    private int JudgeReports(in Step step, IReadOnlyList<StepReport> reports)
    {
        int flows = reports.Sum(report => report.Flows.Count), late = reports.Sum(report => report.Late);
        int stride = reports.Count > 0 ? reports.Max(report => report.Flows.Stride) : 1;
        List<Finding> findings = [.. reports.SelectMany(report => report.Findings)];
        _detectors.Hosts.Merge(step, reports, findings);
        Step uniform = step with { Stride = stride, Late = (int)((long)late * step.Records.Length / Math.Max(1, flows)) };
        foreach (IDetector detector in _detectors.All.Where(detector => detector != _detectors.Hosts))
            detector.Observe(detector is VolumeDetector && stride > 1 ? WeightedBySize(uniform, reports) : uniform, findings);
        _incidents.Observe(stride > 1 ? WithContacts(step, reports) : step, findings);
        return flows;
    }

    private static Step WeightedBySize(in Step uniform, IReadOnlyList<StepReport> reports)
    {
        (Flow Flow, float Weight)[] kept = [.. reports.SelectMany(report => report.Flows.Weighted)];
        return uniform with
        {
            Records = Array.ConvertAll(kept, each => each.Flow),
            Weights = Array.ConvertAll(kept, each => each.Weight),
            Late = (int)((long)uniform.Late * kept.Length / Math.Max(1, uniform.Records.Length)),
        };
    }

    // An incident notes which home hosts its scanner has reached, and a sample would miss most.
    private Step WithContacts(in Step step, IReadOnlyList<StepReport> reports)
    {
        Flow[] flows = [.. step.Flows, .. reports.SelectMany(report => report.Contacts)];
        return step with { Records = flows, Unsuppressed = _incidents.Rules.Sift(flows, step.Start) };
    }
}
