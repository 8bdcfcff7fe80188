using System.Collections;
using System.Globalization;
using System.Reflection;
using System.Text.Json.Nodes;

namespace FlowGuard.Configuration;

/// <summary>Settings as they are shown to a user, with secrets masked.</summary>
internal static class SettingsText
{
    /// <summary>A document in the form of appsettings.json.</summary>
    public static JsonObject ToJson(Settings settings) => new() { [SettingSources.Root] = ToJson(settings, secret: false) };

    /// <summary>Every setting's path and value; a list or a table is one setting.</summary>
    public static IEnumerable<(string Path, JsonNode? Value)> List(object section, string prefix = "") =>
        SettingBinder.SettingsOf(section.GetType()).SelectMany(property =>
            property.GetValue(section) is { } value and not IEnumerable && !SettingBinder.IsValue(property.PropertyType)
                ? List(value, $"{prefix}{property.Name}:")
                : [(prefix + property.Name, ToJson(property, section))]);

    private static JsonNode? ToJson(PropertyInfo property, object section) =>
        ToJson(property.GetValue(section), property.IsDefined(typeof(SecretAttribute)));

    private static JsonNode? ToJson(object? value, bool secret) => value switch
    {
        null => null,
        string text => secret ? Secrets.Mask : text,
        bool flag => flag,
        TimeSpan span => Duration.Format(span),
        _ when value.GetType().IsPrimitive => Convert.ToDouble(value, CultureInfo.InvariantCulture),
        ValueType => value.ToString(),
        IDictionary table => new JsonObject(table.Keys.Cast<string>()
            .Select(key => KeyValuePair.Create(key, ToJson(table[key], secret || Secrets.IsSecretName(key))))),
        IEnumerable list => new JsonArray([.. list.Cast<object>().Select(item => ToJson(item, secret))]),
        _ => new JsonObject(SettingBinder.SettingsOf(value.GetType())
            .Select(property => KeyValuePair.Create(property.Name, ToJson(property, value)))),
    };
}
