using System.Text.Encodings.Web;
using System.Text.Json;

namespace FlowGuard.Detection.Incidents.Suppression;

/// <summary>Rules as they are written in the list of a settings file.</summary>
internal static class RuleText
{
    public static string Of(IEnumerable<SuppressionRule> rules) => string.Join(", ", rules.Select(Of));

    /// <summary>One JSON object on one line.</summary>
    public static string Of(SuppressionRule rule)
    {
        (string Name, string? Value)[] parts =
        [
            (nameof(rule.Source), rule.Source), (nameof(rule.Destination), rule.Destination), (nameof(rule.Domain), rule.Domain),
            (nameof(rule.Port), rule.Port), (nameof(rule.Protocol), rule.Protocol), (nameof(rule.Kind), rule.Kind),
            (nameof(rule.Detector), rule.Detector), (nameof(rule.Hours), rule.Hours), (nameof(rule.Days), rule.Days),
            (nameof(rule.From), rule.From), (nameof(rule.Until), rule.Until), (nameof(rule.Reason), rule.Reason),
        ];
        IEnumerable<string> written = parts.Where(part => !string.IsNullOrWhiteSpace(part.Value)).Select(part =>
            $"\"{part.Name}\": \"{JsonEncodedText.Encode(part.Value!, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"");
        return $"{{ {string.Join(", ", written)} }}";
    }
}
