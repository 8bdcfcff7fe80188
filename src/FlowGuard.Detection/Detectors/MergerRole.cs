using System.Runtime.InteropServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Network.Volume;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.Sharding;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

/// <summary>
/// Merges the reports of the engines in the <see cref="PartRole"/>: runs the tests of the whole network, and makes the incidents.
/// </summary>
internal sealed class MergerRole(DetectorSet detectors, IncidentTracker incidents, RoutineStrangers strangers)
{
    /// <summary>The reports of the step that is being closed.</summary>
    public IReadOnlyList<StepReport> Reports { get; set; } = [];

    private int Stride => Reports.Count > 0 ? Reports.Max(report => report.Flows.Stride) : 1;

    /// <summary>Adds the reports' uniform samples to their step, each thinned to the sparsest.</summary>
    public void AddSamples(OpenSteps open)
    {
        int stride = Stride;
        foreach (FlowSample sample in Reports.Select(report => report.Flows))
        {
            for (int i = 0; i < sample.Uniform.Count; i += stride / sample.Stride)
                open.Add(sample.Uniform[i], Reports[0].Start);
        }
    }

    /// <summary>Returns how many flows the step had.</summary>
    public int Judge(in Step step)
    {
        int flows = Reports.Sum(report => report.Flows.Count), late = Reports.Sum(report => report.Late);
        int stride = Stride;
        List<Finding> findings = WithoutRoutine(Reports.SelectMany(report => report.Findings), step.Home, step.End);
        FollowHosts(step, findings);
        Step uniform = step with { Stride = stride, Late = (int)((long)late * step.Records.Length / Math.Max(1, flows)) };
        foreach (IDetector detector in detectors.Learners.Where(each => each != detectors.Hosts))
            detector.Observe(detector is VolumeDetector && stride > 1 ? WeightedBySize(uniform) : uniform, findings);
        incidents.Observe(stride > 1 ? WithContacts(step) : step, findings);
        return flows;
    }

    /// <summary>The parts' findings, less those that are routine for the whole network, which become leads.</summary>
    public List<Finding> WithoutRoutine(IEnumerable<Finding> findings, HomeNetworks home, long time)
    {
        List<Finding> kept = [];
        foreach (Finding finding in findings)
        {
            if (!strangers.IsRoutine(finding, home, time))
                kept.Add(finding);
            else if (!detectors.Hosts.Judge.IsSuppressed(finding, time))
                detectors.Hosts.Judge.Leads.Add(new Lead { Finding = finding, End = time, PerDay = ShardSet.RoutineStrangers });
        }

        return kept;
    }

    // In place of the host detector's own step: follows intruders, and ranks the leads.
    private void FollowHosts(in Step step, List<Finding> findings)
    {
        HostDetector hosts = detectors.Hosts;
        if (step.InMaintenance)
        {
            hosts.Movement.Interrupt();
            return;
        }

        List<Connection> contacts = [.. Reports.SelectMany(report => report.Contacts).Order().Select(
            flow => new Connection([flow], 0) { Direction = Direction.Internal, Outcome = flow.Result() })];
        hosts.Movement.Learn(CollectionsMarshal.AsSpan(contacts));
        foreach (Lead lead in Reports.SelectMany(report => report.Leads))
        {
            hosts.Judge.Leads.Add(lead);
            strangers.Learn(lead, step.Home);
        }

        if (step.End % hosts.Interval != 0)
            return;
        double ordinary = Reports.Count > 0 ? Reports.Min(report => report.Ordinary) : 0;
        if (hosts.Movement.Observe([.. Reports.SelectMany(report => report.Moves)], ordinary, step.End) is { } moved)
            findings.Add(moved);
        hosts.Judge.Leads.Expire(step.End);
    }

    private Step WeightedBySize(in Step uniform)
    {
        (Flow Flow, float Weight)[] kept = [.. Reports.SelectMany(report => report.Flows.Weighted)];
        return uniform with
        {
            Records = Array.ConvertAll(kept, each => each.Flow),
            Weights = Array.ConvertAll(kept, each => each.Weight),
            Late = (int)((long)uniform.Late * kept.Length / Math.Max(1, uniform.Records.Length)),
        };
    }

    // An incident notes which home hosts its scanner has reached, and a sample would miss most.
    private Step WithContacts(in Step step)
    {
        Flow[] flows = [.. step.Flows, .. Reports.SelectMany(report => report.Contacts)];
        return step with { Records = flows, Unsuppressed = incidents.Rules.Sift(flows, step.Start) };
    }
}
