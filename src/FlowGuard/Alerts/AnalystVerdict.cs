using System.Text.Json;
using FlowGuard.Flows;

namespace FlowGuard.Alerts;

internal enum VerdictKind
{
    /// <summary>Takes a verdict back.</summary>
    None,
    Seen,
    Confirmed,
    Harmless,
}

/// <summary>What an analyst has decided of an incident.</summary>
/// <param name="Kind">The verdict.</param>
/// <param name="Note">Empty for none.</param>
/// <param name="Time">When it was given, by the wall clock.</param>
/// <param name="Rules">For a harmless one, the rules that it put into effect, as the items of a JSON list.</param>
internal sealed record AnalystVerdict(VerdictKind Kind, string Note, long Time, string? Rules)
{
    public const int LongestNote = 1000;
    public const string Choices = "seen, confirmed, harmless or none";

    public string Name => Kind.ToString().ToLowerInvariant();

    public static VerdictKind? ParseKind(string? name) => Enum.GetValues<VerdictKind>().Cast<VerdictKind?>()
        .FirstOrDefault(kind => string.Equals($"{kind}", name, StringComparison.OrdinalIgnoreCase));

    /// <exception cref="InvalidDataException">It is not what <see cref="ToJson"/> writes.</exception>
    public static AnalystVerdict FromJson(byte[] content)
    {
        try
        {
            using var document = JsonDocument.Parse(content);
            JsonElement saved = document.RootElement;
            return new(
                ParseKind(saved.GetProperty("verdict").GetString()) ?? throw new InvalidDataException("its verdict is unknown"),
                saved.GetProperty("note").GetString() ?? "",
                EventTime.From(saved.GetProperty("time").GetDateTimeOffset()),
                saved.GetProperty("rules").GetString());
        }
        catch (Exception e) when (e is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new InvalidDataException("it is not a verdict", e);
        }
    }

    public byte[] ToJson() => JsonShapes.Line(json =>
    {
        json.WriteStartObject();
        json.WriteString("verdict", Name);
        json.WriteString("note", Note);
        json.WriteString("time", EventTime.ToIso(Time));
        json.WriteString("rules", Rules);
        json.WriteEndObject();
    });
}
