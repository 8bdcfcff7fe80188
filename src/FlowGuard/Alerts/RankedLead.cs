using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;

namespace FlowGuard.Alerts;

/// <summary>A lead with its place among the others. The best has rank 1.</summary>
internal sealed record RankedLead(Lead Lead, int Rank)
{
    /// <summary>Outputs take it as they take the update of a minor incident.</summary>
    public Alert ToAlert(AlertOrigin origin) => new(
        new IncidentEvent
        {
            Id = Lead.Id,
            IncidentId = Lead.Id,
            Phase = IncidentPhase.Update,
            Time = Lead.End,
            Onset = Lead.Finding.Onset,
            LastSeen = Lead.End,
            Severity = Severity.Low,
            Message = Lead.Finding.Message,
            Hosts = Lead.Finding.Hosts,
            Findings = [Lead.Finding],
            Annotations = new(Lead.Names, Suppress: null),
        })
    { Ranked = this, Origin = origin };
}
