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
        long end = Math.Max(change.Time, change.LastSeen + Finding.Quiet);
        return change with
        {
            Message = names.Label(change.Message),
            Findings = [.. change.Findings.Select(names.Label)],
            Annotations = new(names.Among(change.Hosts), RuleText.Of(scope.Rules(change.Onset, end, zone))),
        };
    }

    public static IncidentAnnotations Load(BinaryReader reader) => new(
        reader.ReadList(() => new NamedHost(reader.ReadAddress(), reader.ReadString())),
        reader.ReadString() is { Length: > 0 } rules ? rules : null);

    public string? NameOf(Flows.Address? host) => Names.FirstOrDefault(named => named.Address == host)?.Name;

    public void Save(BinaryWriter writer)
    {
        writer.WriteList(Names, named =>
        {
            writer.Write(named.Address);
            writer.Write(named.Name);
        });
        writer.Write(Suppress ?? "");
    }
}
