using System.Text.Json;
using FlowGuard.Detection;

namespace FlowGuard.Configuration;

/// <summary>Reads the rules that an incident carries, which are the items of a JSON list.</summary>
internal static class RuleList
{
    /// <exception cref="InvalidDataException">There is no rule, or one has a mistake.</exception>
    public static List<SuppressionRule> Parse(string? items)
    {
        List<string> mistakes = [];
        var options = new DetectionOptions();
        try
        {
            using var list = JsonDocument.Parse($"[{items}]");
            new SettingBinder("the rule", mistakes)
                .BindSection(options, new("", Parts: [SettingNode.FromJson(nameof(options.Suppress), list.RootElement)]), "");
            mistakes.AddRange(options.Validate());
        }
        catch (JsonException)
        {
            mistakes.Add("it is not valid JSON");
        }

        return mistakes.Count == 0 && options.Suppress.Count > 0
            ? [.. options.Suppress]
            : throw new InvalidDataException(mistakes.FirstOrDefault("it is empty"));
    }
}
