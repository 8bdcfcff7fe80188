using System.Text;
using FlowGuard.Configuration;
using FlowGuard.Detection;

namespace FlowGuard.Alerts;

/// <summary>An incident event on its way out, with its partition where each partition is a stream of its own.</summary>
internal sealed record Alert(IncidentEvent Event, int? Partition = null)
{
    public const string Product = "FlowGuard";

    public static readonly string Version = typeof(Alert).Assembly.GetName().Version!.ToString(3);

    /// <summary>Set where this is a lead, and no incident's event.</summary>
    public RankedLead? Ranked { get; init; }

    // Two sites can use the same private addresses, so content alone does not tell their incidents apart.
    public string Id => Partition is null ? Event.Id : $"{Event.Id}-{Partition}";

    public string IncidentId => Partition is null ? Event.IncidentId : $"{Event.IncidentId}-{Partition}";

    /// <summary>The id of the incident that this one is a further stage or a further victim of.</summary>
    public string? Follows => Partition is null || Event.Follows is null ? Event.Follows : $"{Event.Follows}-{Partition}";

    public Finding Lead => Event.Findings[0];

    public AnomalyClass Class => AnomalyClass.Of(Lead.Kind);

    public string Phase => Ranked is not null ? "lead"
        : Event.Phase switch { IncidentPhase.Open => "open", IncidentPhase.Update => "update", _ => "close" };

    /// <summary>One line of UTF-8, without its line break.</summary>
    public byte[] Render(AlertFormat format)
    {
        if (Ranked is not null)
            return LeadDocument.Render(Ranked.Lead, Ranked.Rank);
        if (format == AlertFormat.Cef)
            return Encoding.UTF8.GetBytes(CefLine.Write(this));
        return JsonShapes.Line(json =>
        {
            if (format == AlertFormat.Ocsf)
                OcsfFinding.Write(json, this);
            else
                EcsDocument.Write(json, this);
        });
    }
}
