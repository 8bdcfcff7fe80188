using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Reflection;

namespace FlowGuard.Configuration;

/// <summary>
/// Writes one source's values into the settings objects. Microsoft's ConfigurationBinder stops at the first mistake, cannot
/// say which source made it, reads "30" as thirty days, and appends to a list that a later source means to replace.
/// </summary>
[UnconditionalSuppressMessage("Trimming", "IL2067", Justification = Rooted)]
[UnconditionalSuppressMessage("Trimming", "IL2070", Justification = Rooted)]
internal sealed class SettingBinder(string source, List<string> mistakes)
{
    private const string Rooted = "The project file roots the assemblies that hold settings.";

    public static IEnumerable<PropertyInfo> SettingsOf(Type section) =>
        section.GetProperties(BindingFlags.Public | BindingFlags.Instance)
            .Where(property => property.CanWrite || (property.PropertyType.IsGenericType && !property.PropertyType.IsValueType));

    public static bool IsValue(Type type) => type.IsValueType || type == typeof(string);

    public void BindSection(object section, SettingNode node, string prefix)
    {
        foreach (SettingNode part in node.Parts ?? [])
        {
            PropertyInfo? property = SettingsOf(section.GetType())
                .FirstOrDefault(known => known.Name.Equals(part.Name, StringComparison.OrdinalIgnoreCase));
            if (property is null)
            {
                Report($"{prefix}{part.Name} is not a setting.{Suggest(section.GetType(), part.Name, prefix)}");
                continue;
            }

            object? current = property.GetValue(section);
            if (TryBind(property.PropertyType, current, part, prefix + property.Name, out object? value) && property.CanWrite)
            {
                if (value is not null || current is null || IsOptional(property))
                    property.SetValue(section, value);
                else if (part.Text is not null)
                    Report($"{prefix}{property.Name} needs a value.");
            }
        }
    }

    private bool TryBind(Type type, object? current, SettingNode node, string path, out object? value)
    {
        value = null;
        if (IsValue(type))
        {
            if (node.Parts is not null)
                return Report($"{path} takes one value, not a list or a section.");
            if (string.IsNullOrWhiteSpace(node.Text))
                return true;
            if (node.Text == Secrets.Mask)
                return Report($"{path} is {Secrets.Mask}, as 'flowguard config' prints a secret; put the real value back.");
            type = Nullable.GetUnderlyingType(type) ?? type;
            value = type == typeof(string) ? node.Text : Parse(type, node.Text.Trim());
            return value is not null || Report($"{path}: '{node.Text}' is not {Describe(type)}.");
        }

        value = current ?? Activator.CreateInstance(type)!;
        if (value is IList list)
            BindList(list, type.GenericTypeArguments[0], node, path);
        else if (node.IsList || !string.IsNullOrEmpty(node.Text))
            return Report($"{path} is a section of named settings.");
        else if (value is IDictionary table)
            BindTable(table, type.GenericTypeArguments[1], node, path);
        else
            BindSection(value, node, path + ":");
        return true;
    }

    // A JSON array or a text with commas replaces the list; a numbered part, as in the environment, sets one item.
    private void BindList(IList list, Type itemType, SettingNode node, string path)
    {
        if (node.IsList || node.Parts is null)
            list.Clear();
        List<SettingNode> parts = node.Parts ?? [.. (node.Text ?? "")
            .Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
            .Select((text, index) => new SettingNode(index.ToString(), text))];
        foreach (SettingNode part in parts)
        {
            if (!int.TryParse(part.Name, NumberStyles.None, CultureInfo.InvariantCulture, out int index))
            {
                Report($"{path} is a list; write it in square brackets, or number its items from 0.");
                return;
            }

            if (!TryBind(itemType, index < list.Count ? list[index] : null, part, $"{path}:{index}", out object? item)
                || item is null)
                continue;
            if (index < list.Count)
                list[index] = item;
            else
                list.Add(item);
        }
    }

    private void BindTable(IDictionary table, Type itemType, SettingNode node, string path)
    {
        foreach (SettingNode part in node.Parts ?? [])
        {
            if (!TryBind(itemType, table[part.Name], part, $"{path}:{part.Name}", out object? item))
                continue;
            table.Remove(part.Name);
            if (item is not null)
                table[part.Name] = item;
        }
    }

    private static object? Parse(Type type, string text)
    {
        if (type == typeof(TimeSpan))
            return Duration.TryParse(text, out TimeSpan span) ? span : null;
        if (type.IsEnum)
            return char.IsLetter(text[0]) && Enum.TryParse(type, text.Replace("-", ""), ignoreCase: true, out object? name)
                ? name
                : null;
        if (type == typeof(double))
            return double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double real)
                && double.IsFinite(real) ? real : null;
        return ParseOther(type, text);
    }

    private static object? ParseOther(Type type, string text)
    {
        try
        {
            return Convert.ChangeType(text, type, CultureInfo.InvariantCulture);
        }
        catch (Exception e) when (e is FormatException or OverflowException)
        {
            return null;
        }
    }

    private static string Describe(Type type) =>
        type == typeof(TimeSpan) ? Duration.Expected
        : type.IsEnum ? $"one of {string.Join(", ", Enum.GetNames(type))}"
        : type == typeof(bool) ? "true or false"
        : type == typeof(double) ? "a number"
        : "a whole number";

    private static bool IsOptional(PropertyInfo property) =>
        new NullabilityInfoContext().Create(property).WriteState == NullabilityState.Nullable;

    // A name from another section is as likely a mistake as a misspelt one.
    private static string Suggest(Type section, string typed, string prefix)
    {
        string? path = Suggestion.Closest(typed, SettingsOf(section).Select(property => property.Name)) is { } name
            ? prefix + name
            : SettingsText.List(new Settings()).Select(setting => setting.Path)
                .FirstOrDefault(known => known.EndsWith($":{typed}", StringComparison.OrdinalIgnoreCase));
        return path is null ? "" : $" Did you mean '{path}'?";
    }

    private bool Report(string mistake)
    {
        mistakes.Add($"{source}: {mistake}");
        return false;
    }
}
