using System.Text;
using FlowGuard.Configuration;
using FlowGuard.Detection;

namespace FlowGuard.Alerts;

/// <summary>An incident event on its way out.</summary>
internal sealed record Alert(IncidentEvent Event)
{
    public const string Product = "FlowGuard";

    public static readonly string Version = typeof(Alert).Assembly.GetName().Version!.ToString(3);

    /// <summary>Set where this is a lead, and no incident's event.</summary>
    public RankedLead? Ranked { get; init; }

    public AlertOrigin Origin { get; init; } = new();

    /// <summary>The addresses or names of the devices that reported its sample flows, where they are known.</summary>
    public IReadOnlyList<string> Exporters { get; init; } = [];

    public int? Partition => Origin.Partition;

    /// <summary>The incident on the live page, where that has an address.</summary>
    public string? Link => Origin.Page is null ? null
        : $"{Origin.Page.AbsoluteUri}{(Partition is null ? "" : $"?partition={Partition}")}#incident-{IncidentId}";

    // Two sites can use the same private addresses, so content alone does not tell their incidents apart.
    public string Id => Partition is null ? Event.Id : $"{Event.Id}-{Partition}";

    public string IncidentId => Partition is null ? Event.IncidentId : $"{Event.IncidentId}-{Partition}";

    /// <summary>The id of the incident that this one is a further stage or a further victim of.</summary>
    public string? Follows => Partition is null || Event.Follows is null ? Event.Follows : $"{Event.Follows}-{Partition}";

    public Finding Lead => Event.Findings[0];

    public AnomalyClass Class => AnomalyClass.Of(Lead.Kind);

    public string Phase => Ranked is not null ? "lead"
        : Event.Phase switch { IncidentPhase.Open => "open", IncidentPhase.Update => "update", _ => "close" };

    public Alert As(IncidentPhase phase) => this with { Event = Event with { Phase = phase } };

    /// <summary>One line of UTF-8, without its line break.</summary>
    public byte[] Render(AlertFormat format)
    {
        if (Ranked is not null)
            return LeadDocument.Render(Ranked.Lead, Ranked.Rank, Origin.Site);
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
