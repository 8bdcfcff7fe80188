using System.Collections;
using System.Text.Json;

namespace FlowGuard.Configuration;

/// <summary>The places that settings come from, weakest first: files, the environment, then --set.</summary>
internal sealed record SettingSources(string? ConfigFile, string[] Assignments)
{
    public const string Root = "FlowGuard";
    private const string FileName = "appsettings.json";
    private const string VariablePrefix = "FLOWGUARD__";
    private const int LargestFile = 16 << 20;

    /// <summary>The files that are read where they exist.</summary>
    public string[] Files => ConfigFile is not null
        ? [ConfigFile]
        : Path.Combine(AppContext.BaseDirectory, FileName) is var beside && beside == Path.GetFullPath(FileName)
            ? [beside]
            : [beside, Path.GetFullPath(FileName)];

    public Settings Read(List<string> mistakes)
    {
        var settings = new Settings();
        foreach (string file in Files)
        {
            if (ConfigFile is not null || File.Exists(file))
                ReadFile(settings, file, mistakes);
        }

        foreach (string name in Variables())
            Assign(
                settings, name, name[VariablePrefix.Length..].Split("__"), Environment.GetEnvironmentVariable(name)!, mistakes);
        foreach (string assignment in Assignments)
        {
            if (assignment.Split('=', 2) is [string path, string value])
                Assign(settings, "--set", path.Split(':'), value, mistakes);
            else
                mistakes.Add("--set takes a setting and its value, such as Detection:Learning=2h.");
        }

        return settings;
    }

    // Sorted so that the items of a list come in the order of their numbers.
    private static List<string> Variables()
    {
        List<string> names = [];
        foreach (DictionaryEntry variable in Environment.GetEnvironmentVariables())
        {
            if (variable.Key is string name && name.StartsWith(VariablePrefix, StringComparison.OrdinalIgnoreCase))
                names.Add(name);
        }

        names.Sort((a, b) => string.CompareOrdinal(Padded(a), Padded(b)));
        return names;

        static string Padded(string name) =>
            string.Join(
                ' ', name.ToUpperInvariant().Split("__").Select(part => part.All(char.IsDigit) ? part.PadLeft(9, '0') : part));
    }

    private static void Assign(Settings settings, string source, string[] path, string value, List<string> mistakes) =>
        new SettingBinder(source, mistakes).BindSection(settings, new(Root, Parts: [SettingNode.FromPath(path, value)]), "");

    public void ReadFile(Settings settings, string file, List<string> mistakes)
    {
        try
        {
            if (new FileInfo(file).Length > LargestFile)
                throw new IOException($"it is larger than {LargestFile >> 20} MB.");
            using JsonDocument document = SettingsFile.Parse(file);
            List<SettingNode> sections = SettingNode.FromJson("", document.RootElement).Parts ?? [];

            // Other sections may be another program's, as in a working folder's appsettings.json, unless they look like ours.
            List<SettingNode> strays =
                sections.FindAll(section => section.Name is nameof(Settings.Detection) || Misspelt(section.Name));
            if (sections.Find(
                section => section.Name.Equals(Root, StringComparison.OrdinalIgnoreCase)) is { Parts: not null } root)
                new SettingBinder(file, mistakes).BindSection(settings, root, "");
            else if (ConfigFile is not null && sections.Count > 0 && strays.Count == 0)
                mistakes.Add($"{file}: the settings belong inside a section named \"{Root}\".");
            foreach (SettingNode section in strays)
                mistakes.Add($"{file}: '{section.Name}' is not read; settings belong inside a section named \"{Root}\".");
        }
        catch (JsonException e)
        {
            // The parser's own message quotes the text, which may be a secret.
            mistakes.Add($"{file}, line {e.LineNumber + 1}, column {e.BytePositionInLine + 1}: this is not valid JSON.");
        }
        catch (Exception e)
            when (e is IOException or UnauthorizedAccessException or ArgumentException or InvalidOperationException)
        {
            mistakes.Add(
                $"{file}: {(e is FileNotFoundException or DirectoryNotFoundException ? "there is no such file." : e.Message)}");
        }
    }

    private static bool Misspelt(string section) =>
        !section.Equals(Root, StringComparison.OrdinalIgnoreCase) && Suggestion.Closest(section, [Root]) is not null;
}
