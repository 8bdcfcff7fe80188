using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Sharding;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

/// <summary>
/// Several engines can share a network. In this role, one judges a part of the hosts and reports on every step to the engine in
/// the <see cref="MergerRole"/>.
/// </summary>
/// <param name="detectors">The engine's detectors.</param>
/// <param name="part">The hosts to judge.</param>
/// <param name="since">The baseline's age when it came to learn from a part of the hosts only.</param>
/// <param name="send">Takes the report of each step that has something to tell.</param>
internal sealed class PartRole(DetectorSet detectors, HostPart part, long since, Action<StepReport> send)
{
    // With the findings, these keep a report under the megabyte that a Kafka broker takes.
    private const int ContactsReported = 2048, MovesReported = 256;
    private const long LeadsReportedEvery = EventTime.Hour;

    private readonly HashSet<(ulong, uint)> _reportedContacts = [];

    private HostDetector Hosts => detectors.Hosts;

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
        Hosts.Baseline.Peers.Coverage = Hosts.Judge.Calibrator.Coverage = 1 - sampled + (sampled / part.Count);

        FlowSample flows = FlowSample.Of(step.Flows, part, step.Start);
        var report = new StepReport
        {
            Start = step.Start,
            Home = step.Home.Subnets,
            Flows = flows,
            Late = (int)((long)step.Late * flows.Count / Math.Max(1, Math.Max(step.Late, step.Records.Length))),
        };
        Hosts.Observe(step, report.Findings);
        detectors.Watchlists.Part = part;
        detectors.Watchlists.Observe(step, report.Findings);
        detectors.Policy.Part = part;
        detectors.Policy.Observe(step, report.Findings);
        Complete(report, step);
        if (!report.IsEmpty)
            send(report);
    }

    // Adds what the step says of movement and leads.
    private void Complete(StepReport report, in Step step)
    {
        report.Ordinary = Hosts.Judge.Calibrator.Ordinary;
        if (step.InMaintenance)
            return;

        // Where not all fit, the contacts that the graph lacks come first.
        AddContacts(report.Contacts, known: false);
        AddContacts(report.Contacts, known: true);
        _reportedContacts.Clear();
        long from = step.End - LeadsReportedEvery;
        if (step.End % LeadsReportedEvery == 0)
            report.Leads = [.. Hosts.CurrentLeads().Where(lead => lead.End > from)];
        if (step.Learning || step.End % Hosts.Interval != 0)
            return;
        report.Moves = [.. Hosts.Movement.Moves(Hosts.Judge.Open, report.Ordinary, step.End)
            .OrderByDescending(anomaly => anomaly.Statistic).Take(MovesReported).Select(anomaly => anomaly.WithoutDetail())];
    }

    // One connection for each contact, and one for all that a host tried in vain on a service.
    private void AddContacts(List<Flow> contacts, bool known)
    {
        foreach (ref readonly Connection connection in Hosts.Latest.Span)
        {
            if (connection.Direction == Direction.Internal && connection.Has(Familiarity.KnownContact) == known
                && contacts.Count < ContactsReported && part.Has(connection.Source)
                && _reportedContacts.Add(
                    (connection.Outcome == Outcome.Unanswered ? connection.Source : connection.Contact, connection.Service.Code)))
                contacts.Add(connection.Flow);
        }
    }
}
