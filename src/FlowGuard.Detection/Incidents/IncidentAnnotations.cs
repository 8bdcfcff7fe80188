using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Incidents;

/// <summary>What the site's settings add to an incident's event.</summary>
/// <param name="Names">The hosts that have a name, prime suspect first.</param>
/// <param name="Suppress">The narrowest rules that silence the incident so far, as the items of a JSON list.</param>
internal sealed record IncidentAnnotations(IReadOnlyList<NamedHost> Names, string? Suppress)
{
    public static IncidentAnnotations None { get; } = new([], null);

    /// <summary>The event with its annotations, and with the names in its messages.</summary>
    public static IncidentEvent AddTo(IncidentEvent change, IncidentScope scope, AssetNames names, TimeZoneInfo zone)
    {
        names = names.With([.. change.Findings.SelectMany(finding => finding.HostNames)]);
        long end = Math.Max(change.Time, change.LastSeen + Finding.Quiet);
        return change with
        {
            Message = names.Label(change.Message),
            Findings = [.. change.Findings.Select(names.Label)],
            Annotations = new(names.Among(change.Hosts), RuleText.Of(scope.Rules(change.Onset, end, zone))),
        };
    }

    public string? NameOf(Flows.Address? host) => Names.FirstOrDefault(named => named.Address == host)?.Name;

    /// <summary>Saves these annotations, or returns the saved ones.</summary>
    public IncidentAnnotations Pass(Archive archive) => new(
        archive.PassList(Names, archive.PassHost),
        archive.Pass(Suppress) is { Length: > 0 } rules ? rules : null);
}
