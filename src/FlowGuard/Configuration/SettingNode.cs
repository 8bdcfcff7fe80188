using System.Text.Json;

namespace FlowGuard.Configuration;

/// <summary>What one source says about a setting: a text, named or numbered parts, or neither for null.</summary>
internal sealed record SettingNode(string Name, string? Text = null, List<SettingNode>? Parts = null, bool IsList = false)
{
    public static SettingNode FromJson(string name, JsonElement element)
    {
        List<SettingNode> parts = [];
        switch (element.ValueKind)
        {
            case JsonValueKind.Object:
                foreach (JsonProperty property in element.EnumerateObject())
                    parts.Add(FromJson(property.Name, property.Value));
                return new(name, Parts: parts);
            case JsonValueKind.Array:
                foreach (JsonElement item in element.EnumerateArray())
                    parts.Add(FromJson(parts.Count.ToString(), item));
                return new(name, Parts: parts, IsList: true);
            case JsonValueKind.Null:
                return new(name);
            default:
                return new(name, element.ValueKind == JsonValueKind.String ? element.GetString() : element.GetRawText());
        }
    }

    /// <summary>One value at the end of a path such as Kafka, Brokers.</summary>
    public static SettingNode FromPath(ReadOnlySpan<string> path, string text) =>
        path.Length == 1 ? new(path[0], text) : new(path[0], Parts: [FromPath(path[1..], text)]);
}
