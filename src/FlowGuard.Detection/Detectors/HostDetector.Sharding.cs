using System.Runtime.InteropServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.Sharding;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

// Where several engines share a network, each judges a part of the hosts, and one more follows intruders and ranks the leads.
internal sealed partial class HostDetector
{
    // With the findings, these keep a report under the megabyte that a Kafka broker takes.
    private const int ContactsReported = 2048, MovesReported = 256;
    private const long LeadsReportedEvery = EventTime.Hour;

    private readonly HashSet<(ulong, uint)> _reportedContacts = [];
    private ReadOnlyMemory<Connection> _latest;

    /// <summary>The hosts to judge, where another engine follows intruders; null where this one does everything.</summary>
    public HostPart? Part { get => _shards.Part; set => _shards.Part = value; }

    /// <inheritdoc cref="Calibrator.Coverage"/>
    public double Coverage { set => _calibrator.Coverage = value; }

    /// <summary>Adds what the step that was last observed says of movement and leads.</summary>
    public void Complete(StepReport report, in Step step)
    {
        report.Ordinary = _calibrator.Ordinary;
        if (step.InMaintenance)
            return;

        // Where not all fit, the contacts that the graph lacks come first.
        AddContacts(report.Contacts, known: false);
        AddContacts(report.Contacts, known: true);
        _reportedContacts.Clear();
        if (step.Learning || step.End % _interval != 0)
            return;
        report.Moves = [.. _movement.Moves(_anomalies.Anomalies, report.Ordinary, step.End)
            .OrderByDescending(anomaly => anomaly.Statistic).Take(MovesReported).Select(anomaly => anomaly.WithoutDetail())];
        long since = step.End - LeadsReportedEvery;
        if (step.End % LeadsReportedEvery == 0)
            report.Leads = [.. CurrentLeads().Where(lead => lead.End > since)];
    }

    /// <summary>In place of <see cref="Observe"/>, takes what the parts report of a step.</summary>
    public void Merge(in Step step, IReadOnlyList<StepReport> reports, List<Finding> findings)
    {
        if (step.InMaintenance)
        {
            _movement.Interrupt();
            return;
        }

        _time = step.End;
        List<Connection> contacts = [.. reports.SelectMany(report => report.Contacts).Order().Select(
            flow => new Connection([flow], 0) { Direction = Direction.Internal, Outcome = flow.Result() })];
        _movement.Learn(CollectionsMarshal.AsSpan(contacts));
        foreach (Lead lead in reports.SelectMany(report => report.Leads))
            Leads.Add(lead);
        if (step.End % _interval != 0)
            return;
        double ordinary = reports.Count > 0 ? reports.Min(report => report.Ordinary) : 0;
        if (_movement.Observe([.. reports.SelectMany(report => report.Moves)], ordinary, step.End) is { } moved)
            findings.Add(moved);
        Leads.Expire(step.End);
    }

    // One connection for each contact, and one for all that a host tried in vain on a service.
    private void AddContacts(List<Flow> contacts, bool known)
    {
        foreach (ref readonly Connection connection in _latest.Span)
        {
            if (connection.Direction == Direction.Internal && connection.Has(Familiarity.KnownContact) == known
                && contacts.Count < ContactsReported && Part!.Value.Has(connection.Source)
                && _reportedContacts.Add(
                    (connection.Outcome == Outcome.Unanswered ? connection.Source : connection.Contact, connection.Service.Code)))
                contacts.Add(connection.Flow);
        }
    }
}
