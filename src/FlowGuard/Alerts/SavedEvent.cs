using System.Text.Json;
using System.Text.RegularExpressions;
using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

/// <summary>What is read back from an alert or a lead that was written in any of the formats.</summary>
internal sealed partial record SavedEvent
{
    public required string Id { get; init; }

    /// <summary>A lead's is its own id.</summary>
    public required string IncidentId { get; init; }

    /// <summary>Null for a lead.</summary>
    public required IncidentPhase? Phase { get; init; }

    public required long Time { get; init; }

    public required long Onset { get; init; }

    public required string Message { get; init; }

    public required IReadOnlyList<Address> Hosts { get; init; }

    /// <summary>The rules that silence its incident, where it carries them.</summary>
    public string? Suppress { get; init; }

    /// <summary>A lead's rank.</summary>
    public int Rank { get; init; }

    public static SavedEvent Of(IncidentEvent change) => new()
    {
        Id = change.Id,
        IncidentId = change.IncidentId,
        Phase = change.Phase,
        Time = change.Time,
        Onset = change.Onset,
        Message = change.Message,
        Hosts = change.Hosts,
    };

    public static SavedEvent Of(Lead lead, int rank) => new()
    {
        Id = lead.Id,
        IncidentId = lead.Id,
        Phase = null,
        Time = lead.End,
        Onset = lead.Finding.Onset,
        Message = lead.Finding.Message,
        Hosts = lead.Finding.Hosts,
        Rank = rank,
    };

    /// <summary>Reads ECS, also as Elasticsearch returns it, or OCSF. Null for any other document.</summary>
    public static SavedEvent? FromJson(JsonElement document)
    {
        document = Field(document, "_source") ?? document;
        JsonElement? own = Field(document, "flowguard") ?? Field(document, "unmapped", "flowguard");
        string? id = Text(Field(document, "event", "id") ?? Field(document, "metadata", "uid"));
        int rank = int.TryParse(Text(Field(own, "lead", "rank")), out int place) ? place : 0;
        if (id is null || (rank > 0 ? id : Text(Field(own, "incident", "id"))) is not { } incident
            || Moment(Text(Field(document, "@timestamp") ?? Field(document, "time"))) is not { } time)
            return null;
        JsonElement? hosts = Field(document, "related", "ip") ?? Field(document, "observables");
        return new SavedEvent
        {
            Id = id,
            IncidentId = incident,
            Phase = rank > 0 ? null : PhaseOf(Text(Field(own, "incident", "phase"))),
            Time = time,
            Onset = Moment(Text(Field(document, "event", "start") ?? Field(document, "finding_info", "first_seen_time"))) ?? time,
            Message = Text(Field(document, "message")) ?? "",
            Hosts = hosts is { ValueKind: JsonValueKind.Array } list
                ? Addresses(list.EnumerateArray().Select(host => Text(Field(host, "value") ?? host)))
                : [],
            Suppress = Text(Field(own, "suppress")),
            Rank = rank,
        };
    }

    /// <summary>Null for a line that is not one of FlowGuard's.</summary>
    public static SavedEvent? FromCef(string line)
    {
        Dictionary<string, string> fields = [];
        foreach (Match field in CefField().Matches(line))
            fields[field.Groups[1].Value] = CefEscape().Replace(field.Groups[2].Value, "$1");
        if (!fields.TryGetValue("externalId", out string? id) || !fields.TryGetValue("cs1", out string? incident)
            || Moment(fields.GetValueOrDefault("rt")) is not { } time)
            return null;
        return new SavedEvent
        {
            Id = id,
            IncidentId = incident,
            Phase = PhaseOf(fields.GetValueOrDefault("act")),
            Time = time,
            Onset = Moment(fields.GetValueOrDefault("start")) ?? time,
            Message = fields.GetValueOrDefault("msg", ""),
            Hosts = Addresses(fields.GetValueOrDefault("cs2", "").Split(',')),
            Suppress = fields.GetValueOrDefault("flexString1"),
        };
    }

    private static JsonElement? Field(JsonElement? element, params ReadOnlySpan<string> path)
    {
        foreach (string name in path)
        {
            element = element is { ValueKind: JsonValueKind.Object } parent && parent.TryGetProperty(name, out JsonElement child)
                ? child
                : null;
        }

        return element;
    }

    private static string? Text(JsonElement? element) =>
        element is { ValueKind: JsonValueKind.String or JsonValueKind.Number } value ? value.ToString() : null;

    // Milliseconds since 1970, or ISO 8601.
    private static long? Moment(string? text) =>
        long.TryParse(text, out long milliseconds)
            ? Math.Clamp(milliseconds, 0, EventTime.Latest / EventTime.Millisecond) * EventTime.Millisecond
            : DateTimeOffset.TryParse(text, out DateTimeOffset time) ? EventTime.From(time) : null;

    private static IncidentPhase PhaseOf(string? name) =>
        name switch { "open" => IncidentPhase.Open, "close" => IncidentPhase.Close, _ => IncidentPhase.Update };

    private static List<Address> Addresses(IEnumerable<string?> texts) =>
        [.. texts.Select(text => Address.TryParse(text ?? "", out Address host) ? host : (Address?)null).OfType<Address>()];

    [GeneratedRegex(@"(?<=[| ])(\w+)=((?:\\.|[^\\=])*?)(?= \w+=|\s*$)")]
    private static partial Regex CefField();

    [GeneratedRegex(@"\\([\\=])")]
    private static partial Regex CefEscape();
}
